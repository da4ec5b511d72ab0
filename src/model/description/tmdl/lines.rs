//! One TMDL file as a row of statements, each with its depth and with its code taken in.
//!
//! ```text
//! /// a description
//! [ref] word [name] [= code]
//! word: value
//! ```

use std::iter::Peekable;
use std::str::Lines;

use super::super::script::unquote_whole;
use crate::error::{Error, Result, fault};

const FENCE: &str = "```";

#[derive(Default)]
pub(super) struct Statement {
    pub(super) line: usize,
    pub(super) depth: usize,
    pub(super) is_ref: bool,
    /// In lower case.
    pub(super) word: String,
    pub(super) name: Option<String>,
    /// What follows the `:` or the `=`.
    pub(super) value: Option<String>,
    pub(super) description: Option<String>,
}

pub(super) struct Statements<'t> {
    lines: Peekable<Lines<'t>>,
    /// The lines that have been taken.
    taken: usize,
    /// The white space of one level.
    level: &'t str,
}

pub(super) fn on_line(line: usize, cause: impl std::fmt::Display) -> Error {
    fault!(Corrupt, "line {line}: {cause}")
}

fn unindented(line: &str) -> &str {
    line.trim_start_matches([' ', '\t'])
}

fn is_blank(line: &str) -> bool {
    line.trim().is_empty()
}

fn depth(line: &str, level: &str) -> usize {
    (line.len() - line.trim_start_matches(level).len()) / level.len()
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(
        text.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(text.len()),
    )
}

/// A name in single quotes, or else up to `end`, and what follows it. `None` if the quote is not closed.
pub(super) fn split_name(text: &str, end: char) -> Option<(String, &str)> {
    let mut len = text.find(end).unwrap_or(text.len());
    if text.starts_with('\'') {
        // A doubled quote reads as two quotations that touch.
        len = 0;
        while text[len..].starts_with('\'') {
            len += text[len + 1..].find('\'')? + 2;
        }
    }
    Some((unquote_whole(text[..len].trim_end(), '\''), text[len..].trim_start()))
}

impl<'t> Statements<'t> {
    pub(super) fn new(text: &'t str) -> Self {
        let first = text.lines().find(|line| line.starts_with([' ', '\t']) && !is_blank(line));
        let spaces =
            first.map_or("", |line| &line[..line.len() - line.trim_start_matches(' ').len()]);
        Self {
            lines: text.lines().peekable(),
            taken: 0,
            level: if spaces.is_empty() { "\t" } else { spaces },
        }
    }

    fn take_if(&mut self, wanted: impl FnOnce(&&str) -> bool) -> Option<&'t str> {
        self.lines.next_if(wanted).inspect(|_| self.taken += 1)
    }

    pub(super) fn next(&mut self) -> Result<Option<Statement>> {
        let mut description: Option<String> = None;
        while let Some(line) = self.take_if(|_| true) {
            let text = unindented(line);
            if let Some(note) = text.strip_prefix("///") {
                description.iter_mut().for_each(|earlier| earlier.push('\n'));
                description
                    .get_or_insert_default()
                    .push_str(note.strip_prefix(' ').unwrap_or(note));
            } else if !is_blank(text) && !text.starts_with("//") {
                let depth = depth(line, self.level);
                if depth * self.level.len() + text.len() != line.len() {
                    return Err(on_line(self.taken, "its indent is not a whole number of levels"));
                }
                let start =
                    Statement { line: self.taken, depth, description, ..Statement::default() };
                return self.finish(start, text.trim_end()).map(Some);
            }
        }
        Ok(None)
    }

    fn finish(&mut self, mut own: Statement, text: &str) -> Result<Statement> {
        // The line is not quoted, since it may hold a connection string.
        let malformed = || on_line(own.line, "this is neither an object nor a property");
        let (mut word, mut rest) = split_word(text);
        if word.eq_ignore_ascii_case("ref") && !split_word(rest.trim_start()).0.is_empty() {
            (own.is_ref, (word, rest)) = (true, split_word(rest.trim_start()));
        }
        own.word = word.to_lowercase();
        let mut after = rest.trim_start();
        if word.is_empty() {
            return Err(malformed());
        } else if let Some(value) = after.strip_prefix(':') {
            own.value = Some(unquote_whole(value.trim(), '"'));
            return Ok(own);
        } else if after.len() < rest.len() && !after.starts_with('=') {
            let (name, rest) = split_name(after, '=').ok_or_else(malformed)?;
            (own.name, after) = (Some(name), rest);
        }
        own.value = match after.strip_prefix('=').map(str::trim) {
            None if after.is_empty() => None,
            None => return Err(malformed()),
            Some(FENCE) => {
                Some(self.fenced().ok_or_else(|| on_line(own.line, "its fence is not closed"))?)
            }
            // An object's properties lie one level below it, so its code lies two below.
            Some("") => Some(self.indented(own.depth + if own.is_code_property() { 1 } else { 2 })),
            Some(code) => Some(code.into()),
        };
        Ok(own)
    }

    fn fenced(&mut self) -> Option<String> {
        let lines =
            Vec::from_iter(std::iter::from_fn(|| self.take_if(|line| line.trim() != FENCE)));
        let margin = self.take_if(|_| true).map(|fence| fence.len() - unindented(fence).len())?;
        let inner = |line: &'t str| &line[margin.min(line.len() - unindented(line).len())..];
        Some(Vec::from_iter(lines.into_iter().map(inner)).join("\n"))
    }

    fn indented(&mut self, least: usize) -> String {
        let level = self.level;
        let belongs = |line: &&str| is_blank(line) || depth(line, level) >= least;
        let lines = Vec::from_iter(std::iter::from_fn(|| self.take_if(belongs)));
        let depths = lines.iter().filter(|line| !is_blank(line)).map(|line| depth(line, level));
        let margin = depths.min().unwrap_or(0) * level.len();
        let inner = |line: &'t str| if is_blank(line) { "" } else { &line[margin..] };
        Vec::from_iter(lines.into_iter().map(inner)).join("\n").trim_end().into()
    }
}

impl Statement {
    fn is_code_property(&self) -> bool {
        let words = ["source", "query", "formatstring", "displayfolder"];
        self.name.is_none() && (self.word.ends_with("expression") || words.contains(&&*self.word))
    }
}
