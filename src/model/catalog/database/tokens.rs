//! The words of a `CREATE TABLE` statement.

use std::borrow::Cow;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'s> {
    /// A keyword, a bare name or a number.
    Word(&'s str),
    /// A name or a string, without its quotes.
    Quoted(Cow<'s, str>),
    /// What lies between a pair of parentheses.
    Group(&'s str),
    Sign(char),
}

impl Token<'_> {
    pub(super) fn is(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    pub(super) fn name(&self) -> Option<&str> {
        match self {
            Self::Word(word) => Some(word),
            Self::Quoted(name) => Some(name),
            Self::Group(_) | Self::Sign(_) => None,
        }
    }
}

/// `None` if a quote or a parenthesis is not closed.
pub(super) fn tokens(mut sql: &str) -> Option<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut depth = 0_usize;
    let mut group = sql;
    while let Some(first) = sql.chars().next() {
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
            (_, 0) => tokens.extend(token),
            _ => {}
        }
    }
    (depth == 0).then_some(tokens)
}

/// Takes one token off `sql`, or white space or a comment, which give none.
fn next<'s>(sql: &mut &'s str, first: char) -> Option<Option<Token<'s>>> {
    let text = *sql;
    let is_in_word =
        |letter: char| letter.is_alphanumeric() || !letter.is_ascii() || "_$".contains(letter);
    let after = |end: &str| text[2..].find(end).map_or(text.len(), |at| 2 + at + end.len());
    let (len, token) = match first {
        _ if first.is_ascii_whitespace() => (1, None),
        '-' if text.starts_with("--") => (after("\n"), None),
        '/' if text.starts_with("/*") => (after("*/"), None),
        '[' => text.find(']').map(|end| (end + 1, Some(Token::Quoted(text[1..end].into()))))?,
        '"' | '\'' | '`' => {
            let mut end = 1 + text[1..].find(first)?;
            while text[end + 1..].starts_with(first) {
                end += 2 + text[end + 2..].find(first)?;
            }
            let quote = &text[..1];
            let inner = &text[1..end];
            (end + 1, Some(Token::Quoted(inner.replace(&quote.repeat(2), quote).into())))
        }
        '0'..='9' | '.' => {
            let mut previous = first;
            let len = text.find(|letter| {
                let is_exponent = "eE".contains(std::mem::replace(&mut previous, letter));
                !(is_in_word(letter) || letter == '.' || is_exponent && "+-".contains(letter))
            });
            (len.unwrap_or(text.len()), Some(Token::Word(&text[..len.unwrap_or(text.len())])))
        }
        _ if is_in_word(first) => {
            let len = text.find(|letter| !is_in_word(letter)).unwrap_or(text.len());
            (len, Some(Token::Word(&text[..len])))
        }
        _ => (1, Some(Token::Sign(first))),
    };
    *sql = &text[len..];
    Some(token)
}
