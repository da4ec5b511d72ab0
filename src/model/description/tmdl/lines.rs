//! One TMDL file as a row of statements, each with its indent.
//!
//! ```text
//! /// a description
//! [ref] word [name] [= code]
//! word: value
//! ```
//!
//! An indent is a width, with a tab stop at every fourth column. There are no fixed levels: the first
//! line below an object sets how deep its properties lie, and the first line of code how deep the code does.

use std::iter::Peekable;
use std::str::Lines;

use super::super::script::unquote_whole;
use super::names::quoted_len;
use super::remarks::{Place, Remarks};
use crate::error::{Error, Result, fault};

const FENCE: &str = "```";
const TAB_WIDTH: usize = 4;

pub(super) struct Statement<'t> {
    pub(super) place: Place,
    pub(super) indent: usize,
    pub(super) is_ref: bool,
    pub(super) word: &'t str,
    /// As it is written, with its quotes.
    pub(super) name: Option<&'t str>,
    pub(super) after: After<'t>,
    pub(super) description: Option<String>,
}

/// What follows the word and the name.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum After<'t> {
    Nothing,
    Colon(&'t str),
    Equals(&'t str),
}

pub(super) struct Statements<'t> {
    lines: Peekable<Lines<'t>>,
    /// The last line that was taken.
    place: Place,
    /// The first indent in the file, which its author seems to mean as one level.
    pub(super) level: usize,
}

pub(super) fn on_line(place: &Place, cause: impl std::fmt::Display) -> Error {
    fault!(Corrupt, "line {}: {cause}", place.line)
}

fn margin(line: &str) -> &str {
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

fn indent(line: &str) -> usize {
    margin(line).bytes().fold(0, |width, byte| match byte {
        b'\t' => (width + 1).next_multiple_of(TAB_WIDTH),
        _ => width + 1,
    })
}

fn is_blank(line: &str) -> bool {
    line.trim().is_empty()
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(
        text.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(text.len()),
    )
}

/// The lines without the white space with which all of them start, as far as each reaches. A line with
/// no indent at all, as pasted text has, does not count.
fn without_margin<'t>(lines: &[&'t str], mut shared: &str) -> Vec<&'t str> {
    for line in lines.iter().filter(|line| !margin(line).is_empty()) {
        if let Some(end) = shared.bytes().zip(line.bytes()).position(|(a, b)| a != b) {
            shared = &shared[..end];
        }
    }
    lines.iter().map(|line| &line[shared.len().min(margin(line).len())..]).collect()
}

impl<'t> Statement<'t> {
    /// `None` if the line is none.
    fn parse(line: &'t str, place: &Place) -> Option<Self> {
        let (mut word, mut rest) = split_word(line[margin(line).len()..].trim_end());
        let is_ref =
            word.eq_ignore_ascii_case("ref") && !split_word(rest.trim_start()).0.is_empty();
        if is_ref {
            (word, rest) = split_word(rest.trim_start());
        }
        let mut after = rest.trim_start();
        let mut name = None;
        if after.len() < rest.len() && !after.starts_with(['=', ':']) {
            let quoted = quoted_len(after)?;
            let len = after[quoted..].find('=').map_or(after.len(), |end| quoted + end);
            name = Some(after[..len].trim_end());
            after = &after[len..];
        }
        let after = match after.split_at_checked(1) {
            Some((":", value)) => After::Colon(value.trim()),
            Some(("=", code)) => After::Equals(code.trim()),
            _ if after.is_empty() => After::Nothing,
            _ => return None,
        };
        let place = place.clone();
        let own =
            Self { place, indent: indent(line), is_ref, word, name, after, description: None };
        (!word.is_empty()).then_some(own)
    }
}

impl<'t> Statements<'t> {
    /// Each line of `text` ends in a line feed.
    pub(super) fn new(text: &'t str, file: &str) -> Self {
        let mut indents = text.lines().filter(|line| !is_blank(line)).map(indent);
        Self {
            lines: text.lines().peekable(),
            place: Place { file: file.into(), line: 0 },
            level: indents.find(|&indent| indent > 0).unwrap_or(TAB_WIDTH),
        }
    }

    fn take_if(&mut self, wanted: impl FnOnce(&&str) -> bool) -> Option<&'t str> {
        self.lines.next_if(wanted).inspect(|_| self.place.line += 1)
    }

    /// Its [`value`](Self::value) has to be taken before the next one.
    pub(super) fn next(&mut self, remarks: &mut Remarks) -> Result<Option<Statement<'t>>> {
        const ASTRAY: &str =
            "Power BI needs a description right above its object, and as deep as that";
        let mut notes = Vec::new();
        let mut notes_indent = None;
        while let Some(line) = self.take_if(|_| true) {
            if notes_indent.is_some_and(|above| above != indent(line) || is_blank(line)) {
                remarks.add_once(&self.place, ASTRAY);
            }
            notes_indent = None;
            let text = &line[margin(line).len()..];
            if let Some(note) = text.strip_prefix("///") {
                notes.push(note.strip_prefix(' ').unwrap_or(note));
                notes_indent = Some(indent(line));
            } else if text.starts_with("//") {
                remarks.add_once(&self.place, "Power BI refuses a // comment outside code");
            } else if !is_blank(text) {
                // The line is not quoted, since it may hold a connection string.
                let mut own = Statement::parse(line, &self.place).ok_or_else(|| {
                    on_line(&self.place, "this is neither an object nor a property")
                })?;
                own.description = (!notes.is_empty()).then(|| notes.join("\n"));
                return Ok(Some(own));
            }
        }
        if !notes.is_empty() {
            remarks.add(&self.place, "this description has no object below it, so it is not read");
        }
        Ok(None)
    }

    /// The text after a statement's `:` or `=`, which may lie on the lines below it. `holds` is there
    /// for an object, and says whether a statement may stand under that.
    pub(super) fn value(
        &mut self,
        own: &Statement<'_>,
        holds: Option<&dyn Fn(&Statement<'_>) -> bool>,
        remarks: &mut Remarks,
    ) -> Result<Option<String>> {
        Ok(Some(match own.after {
            After::Nothing => return Ok(None),
            After::Colon(value) => unquote_whole(value, '"'),
            After::Equals(FENCE) => {
                self.fenced().ok_or_else(|| on_line(&own.place, "its fence is not closed"))?
            }
            After::Equals("") => self.indented(own, holds, remarks),
            After::Equals(code) => code.into(),
        }))
    }

    fn fenced(&mut self) -> Option<String> {
        let lines =
            Vec::from_iter(std::iter::from_fn(|| self.take_if(|line| line.trim() != FENCE)));
        let fence = self.take_if(|_| true)?;
        Some(without_margin(&lines, margin(fence)).join("\n"))
    }

    fn indented(
        &mut self,
        own: &Statement<'_>,
        holds: Option<&dyn Fn(&Statement<'_>) -> bool>,
        remarks: &mut Remarks,
    ) -> String {
        // An object's code leaves room for its properties.
        let steps = if holds.is_some() { 2 } else { 1 };
        let mut lines = Vec::new();
        while self.take_if(|line| is_blank(line)).is_some() {
            lines.push("");
        }
        let Some(first) = self.lines.peek().copied() else { return String::new() };
        if indent(first) < own.indent + steps {
            remarks.add(&own.place, "no line below this = is deep enough to be its code");
            return String::new();
        }
        let held = |line| {
            let next = Statement::parse(line, &own.place)?;
            holds?(&next).then_some(next.after)
        };
        // No code starts with `word:`, and this lies where a property does.
        if matches!(held(first), Some(After::Colon(_)))
            && indent(first) < own.indent + steps * self.level
        {
            remarks.add(
                &own.place,
                "this = has no code, and Power BI takes the property below it for that",
            );
            return String::new();
        }
        let mut depth = indent(first);
        while let Some(line) = self.lines.peek().copied() {
            if indent(line) < depth && !is_blank(line) {
                // Code that steps back stays code while it is deeper than a property would be.
                if indent(line) < own.indent + steps * self.level
                    || line.trim_start().starts_with("///")
                    || held(line).is_some()
                {
                    break;
                }
                let place = Place { line: self.place.line + 1, ..self.place.clone() };
                remarks.add(&place, "Power BI refuses code that is less deep than its first line");
                depth = indent(line);
            }
            lines.extend(self.take_if(|_| true).map(str::trim_end));
        }
        without_margin(&lines, margin(first)).join("\n").trim_end().into()
    }
}
