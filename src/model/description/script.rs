//! Extracting measures and KPIs from a workbook's script, and queries from a Power Query section.
//!
//! Both are split at each `;` outside quotes and comments. Those are first blanked out in a copy of
//! the same length, in which plain searches then work.

use std::ops::Range;

use crate::error::{Error, Result, fault};

/// One statement, and the same with its comments and the insides of its quotes blanked out.
struct MaskedStatement<'s> {
    text: &'s str,
    masked: String,
}

/// The statements up to the first quote or comment that is not closed, and then that error.
fn statements(script: &str, is_dax: bool) -> impl Iterator<Item = Result<MaskedStatement<'_>>> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let rest = script.get(start..).filter(|rest| !rest.is_empty())?;
        let mut masked = String::new();
        while let Some(next) = rest[masked.len()..].chars().next().filter(|&next| next != ';') {
            let Some((len, is_comment)) = quote_or_comment(&rest[masked.len()..], is_dax) else {
                masked.push(next);
                continue;
            };
            let Some(len) = len else {
                let offset = std::mem::replace(&mut start, usize::MAX) + masked.len();
                return Some(Err(
                    fault!(Corrupt, "a quote or a comment is not closed").at_offset(offset)
                ));
            };
            masked.push(if is_comment { ' ' } else { next });
            masked.extend(std::iter::repeat_n(if is_comment { ' ' } else { '\0' }, len - 1));
        }
        start += masked.len() + 1;
        Some(Ok(MaskedStatement { text: &rest[..masked.len()], masked }))
    })
}

/// If `text` starts with a quote or a comment: its length if it is closed, and whether it is a comment.
fn quote_or_comment(text: &str, is_dax: bool) -> Option<(Option<usize>, bool)> {
    let closer = match (text.as_bytes(), is_dax) {
        ([b'/', b'/', ..], _) | ([b'-', b'-', ..], true) => {
            return Some((text.find(['\r', '\n']).or(Some(text.len())), true));
        }
        ([b'/', b'*', ..], _) => {
            return Some((text[2..].find("*/").map(|offset| offset + 4), true));
        }
        ([b'"', ..], _) => '"',
        ([b'\'', ..], true) => '\'',
        ([b'[', ..], true) => ']',
        _ => return None,
    };
    // A doubled closing quote is an escaped one.
    let mut end = 1;
    while let Some(offset) = text[end..].find(closer) {
        end += offset + 1;
        if !text[end..].starts_with(closer) {
            return Some((Some(end), false));
        }
        end += 1;
    }
    Some((None, false))
}

impl<'s> MaskedStatement<'s> {
    fn skip_blanks(&self, offset: usize) -> usize {
        self.masked.len() - self.masked[offset..].trim_start().len()
    }

    /// The next word or quoted name from `offset` on.
    fn token(&self, offset: usize) -> Range<usize> {
        let start = self.skip_blanks(offset);
        let rest = &self.masked[start..];
        let quote = ["#\"", "'", "[", "\""].into_iter().find(|quote| rest.starts_with(quote));
        let after = match quote {
            Some(quote) => rest[quote.len()..].trim_start_matches('\0'),
            None => {
                rest.trim_start_matches(|next: char| !next.is_whitespace() && !"=[".contains(next))
            }
        };
        start..self.masked.len() - after.len()
    }

    /// What follows the `=` that comes next.
    fn body(&self, offset: usize) -> Option<&'s str> {
        self.text.get(self.skip_blanks(offset)..)?.strip_prefix('=').map(str::trim)
    }

    /// Where `CREATE` and this word end, if the statement starts with them.
    fn after_create(&self, word: &str) -> Option<usize> {
        let create = self.token(0);
        let kind = self.token(create.end);
        let is = |token: Range<usize>, word| self.masked[token].eq_ignore_ascii_case(word);
        (is(create, "CREATE") && is(kind.clone(), word)).then_some(kind.end)
    }

    /// Where the first use of a whole word ends.
    fn after_word(&self, word: &str) -> Option<usize> {
        let is_whole = |&(offset, _): &(usize, &str)| {
            !self.masked[..offset].ends_with(|last: char| last.is_alphanumeric() || last == '_')
                && self.masked[offset + word.len()..].starts_with(char::is_whitespace)
        };
        self.masked.match_indices(word).find(is_whole).map(|(offset, _)| offset + word.len())
    }
}

fn unreadable(what: &str) -> Error {
    fault!(Corrupt, "{what} does not start with a name and `=`")
}

/// A name without its quotes, if it has any.
pub(super) fn unquote(name: &str) -> String {
    let mut inner = name.chars();
    match (inner.next(), inner.next_back()) {
        (Some('['), Some(closer @ ']'))
        | (Some('\''), Some(closer @ '\''))
        | (Some('"'), Some(closer @ '"')) => {
            inner.as_str().replace(&format!("{closer}{closer}"), &closer.to_string())
        }
        _ => name.into(),
    }
}

/// Text without its quotes, if it is all one quotation.
pub(super) fn unquote_whole(text: &str, quote: char) -> String {
    let inner = text.strip_prefix(quote).and_then(|rest| rest.strip_suffix(quote));
    match inner.is_some_and(|inner| !inner.replace(&format!("{quote}{quote}"), "").contains(quote))
    {
        true => unquote(text),
        false => text.into(),
    }
}

pub(super) struct ScriptMeasure<'s> {
    pub(super) table: String,
    /// In its brackets, as its properties refer to it.
    pub(super) reference: &'s str,
    pub(super) expression: &'s str,
}

/// Each `CREATE MEASURE [Model].'Table'[Name]=DAX`. Other statements are skipped.
pub(super) fn measures(script: &str) -> impl Iterator<Item = Result<ScriptMeasure<'_>>> {
    statements(script, true)
        .filter_map(|statement| statement.and_then(|statement| measure(&statement)).transpose())
}

fn measure<'s>(statement: &MaskedStatement<'s>) -> Result<Option<ScriptMeasure<'s>>> {
    let Some(offset) = statement.after_create("MEASURE") else { return Ok(None) };
    let mut table = statement.token(offset);
    if statement.masked[table.end..].starts_with('.') {
        table = statement.token(table.end + 1);
    }
    let name = statement.token(table.end);
    let parts = || {
        let reference = statement.text.get(name.clone()).filter(|name| name.starts_with('['))?;
        Some(ScriptMeasure {
            table: unquote(statement.text.get(table)?),
            reference,
            expression: statement.body(name.end)?,
        })
    };
    parts().map(Some).ok_or_else(|| unreadable("a measure"))
}

/// Each `CREATE KPI … AS Measures.[Name], GOAL = Measures.[G], …`: its measure, and those of its
/// goal, status and trend. Damage is ignored here, since reading the [`measures`] reports it.
pub(super) fn kpis(script: &str) -> impl Iterator<Item = (&str, [Option<&str>; 3])> {
    statements(script, true).flatten().filter_map(|statement| {
        let mut start = statement.after_create("KPI")?;
        let mut clauses = Vec::new();
        for clause in statement.masked[start..].split(',') {
            let word = statement.token(start);
            let measure = clause
                .rfind('[')
                .and_then(|offset| statement.text.get(statement.token(start + offset)));
            clauses.push((&statement.masked[word], measure));
            start += clause.len() + 1;
        }
        let part = |word: &str| {
            clauses.iter().skip(1).find(|(keyword, _)| keyword.eq_ignore_ascii_case(word))?.1
        };
        Some((clauses[0].1?, ["GOAL", "STATUS", "TREND"].map(part)))
    })
}

/// The name and the text of each `shared Name = M`.
pub(super) fn queries(section: &str) -> impl Iterator<Item = Result<(String, &str)>> {
    statements(section, false)
        .filter_map(|statement| statement.and_then(|statement| query(&statement)).transpose())
}

fn query<'s>(statement: &MaskedStatement<'s>) -> Result<Option<(String, &'s str)>> {
    // A record of attributes may come first.
    let Some(offset) = statement.after_word("shared") else { return Ok(None) };
    let name = statement.token(offset);
    let parts = || Some((query_name(statement.text.get(name.clone())?), statement.body(name.end)?));
    parts().map(Some).ok_or_else(|| unreadable("a query"))
}

/// A name such as `#"two#(lf)lines"`, as plain text.
fn query_name(name: &str) -> String {
    let Some(quoted) = name.strip_prefix('#').map(unquote) else { return name.into() };
    let character = |code: &str| match code {
        "cr" => Some('\r'),
        "lf" => Some('\n'),
        "tab" => Some('\t'),
        "#" => Some('#'),
        hex => char::from_u32(u32::from_str_radix(hex, 16).ok()?),
    };
    let mut parts = quoted.split("#(");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let escape = part.split_once(')').and_then(|(codes, rest)| {
            Some(codes.split(',').map(character).collect::<Option<String>>()? + rest)
        });
        plain += &escape.unwrap_or_else(|| format!("#({part}"));
    }
    plain
}
