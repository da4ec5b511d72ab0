//! The tokenizer for `CREATE TABLE` statements.

use std::borrow::Cow;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'s> {
    /// A keyword, a bare name or a number.
    Word(&'s str),
    /// A name or a string, without its quotes.
    Quoted(Cow<'s, str>),
    /// What lies between a pair of parentheses.
    Group(&'s str),
    Punctuation(char),
}

impl Token<'_> {
    pub(super) fn is(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    pub(super) fn name(&self) -> Option<&str> {
        match self {
            Self::Word(word) => Some(word),
            Self::Quoted(name) => Some(name),
            Self::Group(_) | Self::Punctuation(_) => None,
        }
    }
}

/// `None` if a quote or a parenthesis is not closed.
pub(super) fn tokens(mut sql: &str) -> Option<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut depth = 0_usize;
    let mut group = sql;
    while let Some(first) = sql.chars().next() {
        if let Some(len) = blank_len(sql) {
            sql = &sql[len..];
            continue;
        }
        let before = sql;
        let token = next(&mut sql, first)?;
        match (first, depth) {
            ('(', 0) => {
                group = sql;
                depth = 1;
            }
            ('(', _) => depth += 1,
            (')', 1) => {
                tokens.push(Token::Group(&group[..group.len() - before.len()]));
                depth = 0;
            }
            (')', _) => depth = depth.checked_sub(1)?,
            (_, 0) => tokens.push(token),
            _ => {}
        }
    }
    (depth == 0).then_some(tokens)
}

/// The length of the white space or the comment that `sql` starts with.
fn blank_len(sql: &str) -> Option<usize> {
    let after = |end: &str| sql[2..].find(end).map_or(sql.len(), |offset| 2 + offset + end.len());
    match sql.as_bytes() {
        [first, ..] if first.is_ascii_whitespace() => Some(1),
        [b'-', b'-', ..] => Some(after("\n")),
        [b'/', b'*', ..] => Some(after("*/")),
        _ => None,
    }
}

/// Takes one token off `sql`. `None` if it is a quote that is not closed.
fn next<'s>(sql: &mut &'s str, first: char) -> Option<Token<'s>> {
    let text = *sql;
    let is_in_word =
        |letter: char| letter.is_alphanumeric() || !letter.is_ascii() || "_$".contains(letter);
    let (len, token) = match first {
        '[' => text.find(']').map(|end| (end + 1, Token::Quoted(text[1..end].into())))?,
        '"' | '\'' | '`' => {
            let mut end = 1 + text[1..].find(first)?;
            while text[end + 1..].starts_with(first) {
                end += 2 + text[end + 2..].find(first)?;
            }
            let quote = &text[..1];
            let inner = &text[1..end];
            (end + 1, Token::Quoted(inner.replace(&quote.repeat(2), quote).into()))
        }
        '0'..='9' | '.' => {
            let mut previous = first;
            let len = text.find(|letter| {
                let is_exponent = "eE".contains(std::mem::replace(&mut previous, letter));
                !(is_in_word(letter) || letter == '.' || is_exponent && "+-".contains(letter))
            });
            let len = len.unwrap_or(text.len());
            (len, Token::Word(&text[..len]))
        }
        _ if is_in_word(first) => {
            let len = text.find(|letter| !is_in_word(letter)).unwrap_or(text.len());
            (len, Token::Word(&text[..len]))
        }
        _ => (1, Token::Punctuation(first)),
    };
    *sql = &text[len..];
    Some(token)
}
