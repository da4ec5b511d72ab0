//! TMDL, the text form of a project's model, turned into the tree that a `model.bim` holds.
//!
//! Whatever Microsoft's reader accepts is read in the same way. What it refuses is read if the
//! meaning is clear, and otherwise skipped with all that is under it. Both cases give a notice with
//! the line. `docs/describe.md` lists the few cases in which that reader would lose something, and
//! this one does not.

mod grammar;
mod lines;
mod names;
mod notices;
mod tree;
mod values;

use serde_json::Value;

use super::script::unquote_whole;
use super::template::{OBJECT_BYTES, VALUE_BYTES};
use crate::error::Result;
use crate::model::Options;
use crate::model::errors::location;
use grammar::{DATABASE, MODEL, ObjectKind, SOURCE, ValueType, value_type};
use lines::{Statement, Statements, Suffix, on_line};
use notices::{LineLocation, Notices};
use tree::{ObjectTree, ROOT};

/// The model as far as it has been read.
pub(super) struct TmdlReader<'o> {
    tree: ObjectTree,
    notices: Notices,
    bytes: u64,
    options: &'o Options,
}

/// An open statement, to which more deeply indented lines belong.
struct Frame {
    indent: usize,
    owner: Owner,
    /// The indent of the first line under it, which all the others must have.
    inner_indent: Option<usize>,
    /// Whether a child object has been seen. Power BI accepts no property after that.
    has_children: bool,
}

enum Owner {
    /// The unindented lines of a file, which are the model's children.
    File,
    /// An object, with its index in the tree unless no description needs it.
    Object(&'static ObjectKind, Option<usize>),
    /// A `ref` declares its object only if something is under it.
    Ref {
        parent: usize,
        kind: &'static ObjectKind,
        name: String,
        line_location: LineLocation,
    },
    Property,
    /// What is under it is ignored.
    Skipped,
}

impl Frame {
    fn new(indent: usize, owner: Owner) -> Self {
        let has_children = matches!(owner, Owner::Ref { .. });
        Self { indent, owner, inner_indent: None, has_children }
    }
}

/// What a statement is to the object above it.
enum StatementRole {
    Child(&'static ObjectKind),
    /// A property, with its bit among the object's properties.
    Property(usize, &'static str),
}

fn role_in(parent: &ObjectKind, statement: &Statement<'_>) -> Option<StatementRole> {
    let is_object = |kind: &&ObjectKind| kind.is_named == statement.name.is_some();
    let child = parent.child(statement.word).filter(is_object);
    match (child, statement.suffix) {
        (Some(kind), Suffix::Nothing | Suffix::Equals(_)) => Some(StatementRole::Child(kind)),
        _ if statement.name.is_some() || statement.is_ref => None,
        _ => parent
            .property(statement.word)
            .map(|(bit, property)| StatementRole::Property(bit, property)),
    }
}

impl<'o> TmdlReader<'o> {
    pub(super) fn new(options: &'o Options) -> Self {
        Self { tree: ObjectTree::new(), notices: Notices::default(), bytes: 0, options }
    }

    /// The model's JSON, and the notices.
    pub(super) fn finish(mut self) -> (Value, Vec<String>) {
        (self.tree.finish(&mut self.notices), self.notices.finish())
    }

    fn check_size(&self) -> Result<()> {
        let of_objects = self.tree.objects.len() as u64 * OBJECT_BYTES;
        self.options.check_description(self.bytes + of_objects).map(drop)
    }

    /// Adds what one file says.
    pub(super) fn add(&mut self, file: &str, text: &str) -> Result<()> {
        let lines = text.bytes().filter(|byte| b"\r\n".contains(byte)).count();
        self.bytes += text.len() as u64 + lines as u64 * VALUE_BYTES / 2;
        self.check_size()?;
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let mut statements = Statements::new(&text, file);
        let mut top = Frame { inner_indent: Some(0), ..Frame::new(0, Owner::File) };
        let mut open = Vec::<Frame>::new();
        while let Some(statement) = statements.next(&mut self.notices)? {
            while open.pop_if(|frame| frame.indent >= statement.indent).is_some() {}
            let owner =
                self.read(open.last_mut().unwrap_or(&mut top), &statement, &mut statements)?;
            open.push(Frame::new(statement.indent, owner));
            self.check_size()?;
        }
        Ok(())
    }

    fn read(
        &mut self,
        frame: &mut Frame,
        statement: &Statement<'_>,
        statements: &mut Statements<'_>,
    ) -> Result<Owner> {
        let (kind, index) = match &frame.owner {
            Owner::File => (MODEL, Some(ROOT)),
            Owner::Object(kind, index) => (*kind, *index),
            Owner::Ref { parent, kind, name, line_location } => (
                *kind,
                Some(self.tree.object(*parent, kind, name, line_location, &mut self.notices)),
            ),
            Owner::Property if !statement.indent.is_multiple_of(statements.level) => {
                return Err(on_line(
                    &statement.line_location,
                    "its indent puts it under a property",
                ));
            }
            Owner::Property => {
                self.notices.add(
                    &statement.line_location,
                    "its indent puts this under a property, so it is not read",
                );
                return self.skip(statement, statements);
            }
            Owner::Skipped => return self.skip(statement, statements),
        };
        if *frame.inner_indent.get_or_insert(statement.indent) != statement.indent {
            let notice = "Power BI refuses this indent, since the lines beside it have another";
            self.notices.add_once(&statement.line_location, notice);
        }
        let is_in_file = matches!(frame.owner, Owner::File);
        if let Some(wrapper) = self.wrapper(statement, is_in_file, kind) {
            return statements.value(statement, None, &mut self.notices).map(|_| wrapper);
        }
        match self.role(kind, statement) {
            Some(StatementRole::Child(child)) => {
                frame.has_children = true;
                let parent = if std::ptr::eq(kind, DATABASE) { Some(ROOT) } else { index };
                self.read_object(parent, child, statement, statements)
            }
            Some(StatementRole::Property(bit, property)) => {
                if frame.has_children || is_in_file {
                    let notice =
                        "Power BI needs a property under its object, before that one's children";
                    self.notices.add_once(&statement.line_location, notice);
                }
                self.read_property(index, bit, property, statement, statements)
            }
            None => self.skip(statement, statements),
        }
    }

    /// `database` and `model` only wrap the model, and so does the command of a script.
    fn wrapper(
        &mut self,
        statement: &Statement<'_>,
        is_in_file: bool,
        parent: &ObjectKind,
    ) -> Option<Owner> {
        let is = |word: &str| statement.word.eq_ignore_ascii_case(word);
        if is("database") && is_in_file {
            Some(Owner::Object(DATABASE, None))
        } else if is("model") && (is_in_file || std::ptr::eq(parent, DATABASE)) {
            Some(Owner::Object(MODEL, Some(ROOT)))
        } else if is("createOrReplace") && is_in_file {
            self.notices.add(
                &statement.line_location,
                "this is a script, which is read as if it were a definition",
            );
            Some(Owner::File)
        } else {
            None
        }
    }

    /// What `statement` is to `parent`. If it is not allowed there, this adds a notice and returns
    /// `None`.
    fn role(&mut self, parent: &ObjectKind, statement: &Statement<'_>) -> Option<StatementRole> {
        if let Some(role) = role_in(parent, statement) {
            return Some(role);
        }
        let word = statement.word;
        if std::ptr::eq(parent, DATABASE)
            && let Some(child @ StatementRole::Child(_)) = role_in(MODEL, statement)
        {
            self.notices.add_once(
                &statement.line_location,
                "Power BI needs this under the model, not the database",
            );
            return Some(child);
        }
        if grammar::is_known(word) {
            let notice = format_args!(
                "{word} cannot stand like this under the {}, so it is not read, nor what is under it",
                parent.word
            );
            self.notices.add(&statement.line_location, notice);
        } else {
            let notice = format_args!(
                "the word \"{word:.50}\" is not known, so it is not read, nor what is under it"
            );
            self.notices.add_once(&statement.line_location, notice);
        }
        None
    }

    /// Skips a statement. Its code has to be consumed too, or that would be read as statements.
    fn skip(
        &mut self,
        statement: &Statement<'_>,
        statements: &mut Statements<'_>,
    ) -> Result<Owner> {
        statements.value(statement, None, &mut Notices::default()).map(|_| Owner::Skipped)
    }

    fn read_object(
        &mut self,
        parent: Option<usize>,
        kind: &'static ObjectKind,
        statement: &Statement<'_>,
        statements: &mut Statements<'_>,
    ) -> Result<Owner> {
        if kind.holds_anything() {
            return self.skip(statement, statements);
        }
        let holds = |next: &Statement<'_>| role_in(kind, next).is_some();
        let mut value = statements.value(statement, Some(&holds), &mut self.notices)?;
        if value.is_some() && (kind.default.is_empty() || statement.is_ref) {
            self.notices
                .add(&statement.line_location, "nothing can follow an = here, so that is not read");
            value = None;
        }
        let Some(parent) = parent.filter(|_| !kind.key.is_empty()) else {
            return Ok(Owner::Object(kind, None));
        };
        let name = self.name(kind, statement)?;
        if statement.is_ref {
            if parent == ROOT {
                self.tree.rank(kind, &name);
            }
            return Ok(Owner::Ref {
                parent,
                kind,
                name,
                line_location: statement.line_location.clone(),
            });
        }
        let index =
            self.tree.object(parent, kind, &name, &statement.line_location, &mut self.notices);
        let object = &mut self.tree.objects[index];
        if let Some(text) = statement.description.clone()
            && object.properties.insert("description".into(), text.into()).is_some()
        {
            self.notices.add(
                &statement.line_location,
                "this description takes the place of an earlier one",
            );
        }
        // A second declaration adds to the first, but its `=` does not count.
        let is_again = std::mem::replace(&mut object.is_declared, true);
        if is_again && value.is_some() {
            let again = location(kind.word, &name);
            let notice =
                format_args!("{again} is declared again, so what follows this = is not read");
            self.notices.add(&statement.line_location, notice);
        } else if value.is_some() {
            self.set(Some(index), kind.default, value, &statement.line_location)?;
        }
        Ok(Owner::Object(kind, Some(index)))
    }

    fn name(&mut self, kind: &ObjectKind, statement: &Statement<'_>) -> Result<String> {
        let Some(written) = statement.name else { return Ok(String::new()) };
        let Some(mut path) = names::path(written) else {
            if written.starts_with('\'') && names::quoted_len(written) != Some(written.len()) {
                return Err(on_line(
                    &statement.line_location,
                    "this is neither an object nor a property",
                ));
            }
            self.notices.add_once(&statement.line_location, values::NEEDS_QUOTES);
            return Ok(unquote_whole(written, '\''));
        };
        // Dots are customary in a function's name.
        if kind.word == "function" {
            return Ok(path.join("."));
        }
        if path.len() > 1 {
            let notice = "without single quotes, only what follows a name's last dot is read";
            self.notices.add(&statement.line_location, notice);
        }
        Ok(path.pop().unwrap_or_default())
    }

    fn read_property(
        &mut self,
        object: Option<usize>,
        bit: usize,
        property: &'static str,
        statement: &Statement<'_>,
        statements: &mut Statements<'_>,
    ) -> Result<Owner> {
        if statement.description.is_some() {
            self.notices.add(
                &statement.line_location,
                "a property has no description, so the one above is not read",
            );
        }
        if let Some(given) = object.map(|index| &mut self.tree.objects[index].given) {
            if *given >> bit & 1 == 1 {
                self.notices.add(
                    &statement.line_location,
                    format_args!("{property} is set again, and the last counts"),
                );
            }
            *given |= 1 << bit;
        }
        let text = statements.value(statement, None, &mut self.notices)?;
        self.set(
            object,
            property,
            text.filter(|_| statement.suffix != Suffix::Colon("")),
            &statement.line_location,
        )?;
        Ok(if value_type(property) == ValueType::Nested { Owner::Skipped } else { Owner::Property })
    }

    fn set(
        &mut self,
        object: Option<usize>,
        property: &'static str,
        text: Option<String>,
        line_location: &LineLocation,
    ) -> Result<()> {
        let object = object.filter(|_| grammar::is_kept(property));
        match (values::parse(property, text, line_location, &mut self.notices), object) {
            (Ok(values), Some(mut index)) => {
                // All the properties that are needed of a partition belong to its source.
                if self.tree.objects[index].kind.word == "partition" {
                    index = self.tree.object(index, SOURCE, "", line_location, &mut self.notices);
                }
                let values = values.into_iter().map(|(key, value)| (key.to_owned(), value));
                self.tree.objects[index].properties.extend(values);
            }
            (Ok(_), None) => {}
            (Err(wanted), Some(_)) => {
                return Err(on_line(line_location, format_args!("{property} is not {wanted}")));
            }
            (Err(wanted), None) => {
                self.notices.add(line_location, format_args!("{property} is not {wanted}"))
            }
        }
        Ok(())
    }
}
