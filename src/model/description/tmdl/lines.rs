//! One TMDL file as a sequence of statements, each with its indent.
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
use super::notices::{LineLocation, Notices};
use crate::error::{Error, Result, fault};

const FENCE: &str = "```";
const TAB_WIDTH: usize = 4;

pub(super) struct Statement<'t> {
    pub(super) line_location: LineLocation,
    pub(super) indent: usize,
    pub(super) is_ref: bool,
    pub(super) word: &'t str,
    /// As it is written, with its quotes.
    pub(super) name: Option<&'t str>,
    pub(super) suffix: Suffix<'t>,
    pub(super) description: Option<String>,
}

/// What follows the word and the name.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Suffix<'t> {
    Nothing,
    Colon(&'t str),
    Equals(&'t str),
}

pub(super) struct Statements<'t> {
    lines: Peekable<Lines<'t>>,
    /// The location of the last line that was consumed.
    line_location: LineLocation,
    /// The first indent in the file, which its author seems to mean as one level.
    pub(super) level: usize,
}

pub(super) fn on_line(line_location: &LineLocation, cause: impl std::fmt::Display) -> Error {
    fault!(Corrupt, "line {}: {cause}", line_location.line)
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

/// The lines without their common leading white space, which is at most `shared`. A line with no
/// indent at all, as pasted text has, does not shorten it.
fn without_margin<'t>(lines: &[&'t str], mut shared: &str) -> Vec<&'t str> {
    for line in lines.iter().filter(|line| !margin(line).is_empty()) {
        if let Some(end) = shared.bytes().zip(line.bytes()).position(|(a, b)| a != b) {
            shared = &shared[..end];
        }
    }
    lines.iter().map(|line| &line[shared.len().min(margin(line).len())..]).collect()
}

impl<'t> Statement<'t> {
    /// `None` if the line is not a statement.
    fn parse(line: &'t str, line_location: &LineLocation) -> Option<Self> {
        let (mut word, mut rest) = split_word(line[margin(line).len()..].trim_end());
        let is_ref =
            word.eq_ignore_ascii_case("ref") && !split_word(rest.trim_start()).0.is_empty();
        if is_ref {
            (word, rest) = split_word(rest.trim_start());
        }
        let mut suffix = rest.trim_start();
        let mut name = None;
        if suffix.len() < rest.len() && !suffix.starts_with(['=', ':']) {
            let quoted = quoted_len(suffix)?;
            let len = suffix[quoted..].find('=').map_or(suffix.len(), |end| quoted + end);
            name = Some(suffix[..len].trim_end());
            suffix = &suffix[len..];
        }
        let suffix = match suffix.split_at_checked(1) {
            Some((":", value)) => Suffix::Colon(value.trim()),
            Some(("=", code)) => Suffix::Equals(code.trim()),
            _ if suffix.is_empty() => Suffix::Nothing,
            _ => return None,
        };
        let line_location = line_location.clone();
        let statement = Self {
            line_location,
            indent: indent(line),
            is_ref,
            word,
            name,
            suffix,
            description: None,
        };
        (!word.is_empty()).then_some(statement)
    }
}

impl<'t> Statements<'t> {
    /// Each line of `text` ends in a line feed.
    pub(super) fn new(text: &'t str, file: &str) -> Self {
        let mut indents = text.lines().filter(|line| !is_blank(line)).map(indent);
        Self {
            lines: text.lines().peekable(),
            line_location: LineLocation { file: file.into(), line: 0 },
            level: indents.find(|&indent| indent > 0).unwrap_or(TAB_WIDTH),
        }
    }

    fn take_if(&mut self, wanted: impl FnOnce(&&str) -> bool) -> Option<&'t str> {
        self.lines.next_if(wanted).inspect(|_| self.line_location.line += 1)
    }

    /// The next statement. Its [`value`](Self::value) must be consumed before the one after it.
    pub(super) fn next(&mut self, notices: &mut Notices) -> Result<Option<Statement<'t>>> {
        const MISPLACED_DESCRIPTION: &str =
            "Power BI needs a description right above its object, and as deep as that";
        let mut description_lines = Vec::new();
        let mut description_indent = None;
        while let Some(line) = self.take_if(|_| true) {
            if description_indent.is_some_and(|above| above != indent(line) || is_blank(line)) {
                notices.add_once(&self.line_location, MISPLACED_DESCRIPTION);
            }
            description_indent = None;
            let text = &line[margin(line).len()..];
            if let Some(description) = text.strip_prefix("///") {
                description_lines.push(description.strip_prefix(' ').unwrap_or(description));
                description_indent = Some(indent(line));
            } else if text.starts_with("//") {
                notices.add_once(&self.line_location, "Power BI refuses a // comment outside code");
            } else if !is_blank(text) {
                // The line is not quoted, since it may hold a connection string.
                let mut statement =
                    Statement::parse(line, &self.line_location).ok_or_else(|| {
                        on_line(&self.line_location, "this is neither an object nor a property")
                    })?;
                statement.description =
                    (!description_lines.is_empty()).then(|| description_lines.join("\n"));
                return Ok(Some(statement));
            }
        }
        if !description_lines.is_empty() {
            notices.add(
                &self.line_location,
                "this description has no object below it, so it is not read",
            );
        }
        Ok(None)
    }

    /// The text after a statement's `:` or `=`, which may lie on the lines below it. If the
    /// statement is an object, `allows` says whether another statement may stand under it.
    pub(super) fn value(
        &mut self,
        statement: &Statement<'_>,
        allows: Option<&dyn Fn(&Statement<'_>) -> bool>,
        notices: &mut Notices,
    ) -> Result<Option<String>> {
        Ok(Some(match statement.suffix {
            Suffix::Nothing => return Ok(None),
            Suffix::Colon(value) => unquote_whole(value, '"'),
            Suffix::Equals(FENCE) => self
                .fenced()
                .ok_or_else(|| on_line(&statement.line_location, "its fence is not closed"))?,
            Suffix::Equals("") => self.indented(statement, allows, notices),
            Suffix::Equals(code) => code.into(),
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
        statement: &Statement<'_>,
        allows: Option<&dyn Fn(&Statement<'_>) -> bool>,
        notices: &mut Notices,
    ) -> String {
        // An object's code is indented by two levels, since its properties take the first.
        let steps = if allows.is_some() { 2 } else { 1 };
        let mut lines = Vec::new();
        while self.take_if(|line| is_blank(line)).is_some() {
            lines.push("");
        }
        let Some(first) = self.lines.peek().copied() else { return String::new() };
        if indent(first) < statement.indent + steps {
            notices.add(
                &statement.line_location,
                "no line below this = is deep enough to be its code",
            );
            return String::new();
        }
        let suffix_if_allowed = |line| {
            let next = Statement::parse(line, &statement.line_location)?;
            allows?(&next).then_some(next.suffix)
        };
        // No code starts with `word:`, and this line is at the depth of a property.
        if matches!(suffix_if_allowed(first), Some(Suffix::Colon(_)))
            && indent(first) < statement.indent + steps * self.level
        {
            notices.add(
                &statement.line_location,
                "this = has no code, and Power BI takes the property below it for that",
            );
            return String::new();
        }
        let mut depth = indent(first);
        while let Some(line) = self.lines.peek().copied() {
            if indent(line) < depth && !is_blank(line) {
                // A line that is less deep than the first is still code, if it is deeper than a
                // property would be.
                if indent(line) < statement.indent + steps * self.level
                    || line.trim_start().starts_with("///")
                    || suffix_if_allowed(line).is_some()
                {
                    break;
                }
                let line_location = LineLocation {
                    line: self.line_location.line + 1,
                    ..self.line_location.clone()
                };
                notices.add(
                    &line_location,
                    "Power BI refuses code that is less deep than its first line",
                );
                depth = indent(line);
            }
            lines.extend(self.take_if(|_| true).map(str::trim_end));
        }
        without_margin(&lines, margin(first)).join("\n").trim_end().into()
    }
}
