//! TMDL, the text form of a project's model, turned into the tree that a `model.bim` holds.
//!
//! What Microsoft's reader takes is read as it reads it. What that refuses is read where the meaning is
//! plain, and else passed over with all that is under it. Either gives a notice with the line.
//! `docs/describe.md` lists the few places where that reader would lose something, and this one does not.

mod lines;
mod names;
mod remarks;
mod tree;
mod values;
mod words;

use serde_json::Value;

use super::script::unquote_whole;
use super::template::{OBJECT_BYTES, VALUE_BYTES};
use crate::error::Result;
use crate::model::Options;
use crate::model::errors::location;
use lines::{After, Statement, Statements, on_line};
use remarks::{Place, Remarks};
use tree::{ROOT, Tree};
use words::{DATABASE, Form, Kind, MODEL, SOURCE, form_of};

/// The model as far as it has been read.
pub(super) struct Reader<'o> {
    tree: Tree,
    remarks: Remarks,
    bytes: u64,
    options: &'o Options,
}

/// A line that deeper ones belong to.
struct Frame {
    indent: usize,
    owner: Owner,
    /// The indent of the first line under it, which all the others must have.
    inner_indent: Option<usize>,
    /// Whether it is too late for a property.
    has_children: bool,
}

enum Owner {
    /// The unindented lines of a file, which are the model's children.
    File,
    /// With its number, unless no description needs it.
    Object(&'static Kind, Option<usize>),
    /// A `ref` declares its object only if something is under it.
    Ref {
        parent: usize,
        kind: &'static Kind,
        name: String,
        place: Place,
    },
    Property,
    /// What is under it is not looked at.
    Skipped,
}

impl Frame {
    fn new(indent: usize, owner: Owner) -> Self {
        let has_children = matches!(owner, Owner::Ref { .. });
        Self { indent, owner, inner_indent: None, has_children }
    }
}

/// What a statement is to the object above it.
enum Role {
    Child(&'static Kind),
    /// With its bit among the object's properties.
    Property(usize, &'static str),
}

fn role_in(parent: &Kind, own: &Statement<'_>) -> Option<Role> {
    let is_object = |kind: &&Kind| kind.is_named == own.name.is_some();
    let child = parent.child(own.word).filter(is_object);
    match (child, own.after) {
        (Some(kind), After::Nothing | After::Equals(_)) => Some(Role::Child(kind)),
        _ if own.name.is_some() || own.is_ref => None,
        _ => parent.property(own.word).map(|(bit, property)| Role::Property(bit, property)),
    }
}

impl<'o> Reader<'o> {
    pub(super) fn new(options: &'o Options) -> Self {
        Self { tree: Tree::new(), remarks: Remarks::default(), bytes: 0, options }
    }

    /// The model's JSON, and the notices.
    pub(super) fn finish(mut self) -> (Value, Vec<String>) {
        (self.tree.finish(&mut self.remarks), self.remarks.finish())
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
        while let Some(own) = statements.next(&mut self.remarks)? {
            while open.pop_if(|frame| frame.indent >= own.indent).is_some() {}
            let owner = self.read(open.last_mut().unwrap_or(&mut top), &own, &mut statements)?;
            open.push(Frame::new(own.indent, owner));
            self.check_size()?;
        }
        Ok(())
    }

    fn read(
        &mut self,
        frame: &mut Frame,
        own: &Statement<'_>,
        statements: &mut Statements<'_>,
    ) -> Result<Owner> {
        let (kind, number) = match &frame.owner {
            Owner::File => (MODEL, Some(ROOT)),
            Owner::Object(kind, number) => (*kind, *number),
            Owner::Ref { parent, kind, name, place } => {
                (*kind, Some(self.tree.object(*parent, kind, name, place, &mut self.remarks)))
            }
            Owner::Property if !own.indent.is_multiple_of(statements.level) => {
                return Err(on_line(&own.place, "its indent puts it under a property"));
            }
            Owner::Property => {
                self.remarks
                    .add(&own.place, "its indent puts this under a property, so it is not read");
                return self.skip(own, statements);
            }
            Owner::Skipped => return self.skip(own, statements),
        };
        if *frame.inner_indent.get_or_insert(own.indent) != own.indent {
            let remark = "Power BI refuses this indent, since the lines beside it have another";
            self.remarks.add_once(&own.place, remark);
        }
        let is_in_file = matches!(frame.owner, Owner::File);
        if let Some(wrapper) = self.wrapper(own, is_in_file, kind) {
            return statements.value(own, None, &mut self.remarks).map(|_| wrapper);
        }
        match self.role(kind, own) {
            Some(Role::Child(child)) => {
                frame.has_children = true;
                let parent = if std::ptr::eq(kind, DATABASE) { Some(ROOT) } else { number };
                self.read_object(parent, child, own, statements)
            }
            Some(Role::Property(bit, property)) => {
                if frame.has_children || is_in_file {
                    let remark =
                        "Power BI needs a property under its object, before that one's children";
                    self.remarks.add_once(&own.place, remark);
                }
                self.read_property(number, bit, property, own, statements)
            }
            None => self.skip(own, statements),
        }
    }

    /// `database` and `model` only wrap the model, and so does the command of a script.
    fn wrapper(&mut self, own: &Statement<'_>, is_in_file: bool, parent: &Kind) -> Option<Owner> {
        let is = |word: &str| own.word.eq_ignore_ascii_case(word);
        if is("database") && is_in_file {
            Some(Owner::Object(DATABASE, None))
        } else if is("model") && (is_in_file || std::ptr::eq(parent, DATABASE)) {
            Some(Owner::Object(MODEL, Some(ROOT)))
        } else if is("createOrReplace") && is_in_file {
            self.remarks
                .add(&own.place, "this is a script, which is read as if it were a definition");
            Some(Owner::File)
        } else {
            None
        }
    }

    /// `None` after a notice that says why it is not read.
    fn role(&mut self, parent: &Kind, own: &Statement<'_>) -> Option<Role> {
        if let Some(role) = role_in(parent, own) {
            return Some(role);
        }
        let word = own.word;
        if std::ptr::eq(parent, DATABASE)
            && let Some(child @ Role::Child(_)) = role_in(MODEL, own)
        {
            self.remarks
                .add_once(&own.place, "Power BI needs this under the model, not the database");
            return Some(child);
        }
        if words::is_known(word) {
            let remark = format_args!(
                "{word} cannot stand like this under the {}, so it is not read, nor what is under it",
                parent.word
            );
            self.remarks.add(&own.place, remark);
        } else {
            let remark = format_args!(
                "the word \"{word:.50}\" is not known, so it is not read, nor what is under it"
            );
            self.remarks.add_once(&own.place, remark);
        }
        None
    }

    /// Its code has to be passed over too, or that would be read as statements.
    fn skip(&mut self, own: &Statement<'_>, statements: &mut Statements<'_>) -> Result<Owner> {
        statements.value(own, None, &mut Remarks::default()).map(|_| Owner::Skipped)
    }

    fn read_object(
        &mut self,
        parent: Option<usize>,
        kind: &'static Kind,
        own: &Statement<'_>,
        statements: &mut Statements<'_>,
    ) -> Result<Owner> {
        if kind.holds_anything() {
            return self.skip(own, statements);
        }
        let holds = |next: &Statement<'_>| role_in(kind, next).is_some();
        let mut value = statements.value(own, Some(&holds), &mut self.remarks)?;
        if value.is_some() && (kind.default.is_empty() || own.is_ref) {
            self.remarks.add(&own.place, "nothing can follow an = here, so that is not read");
            value = None;
        }
        let Some(parent) = parent.filter(|_| !kind.key.is_empty()) else {
            return Ok(Owner::Object(kind, None));
        };
        let name = self.name(kind, own)?;
        if own.is_ref {
            if parent == ROOT {
                self.tree.rank(kind, &name);
            }
            return Ok(Owner::Ref { parent, kind, name, place: own.place.clone() });
        }
        let number = self.tree.object(parent, kind, &name, &own.place, &mut self.remarks);
        let object = &mut self.tree.objects[number];
        if let Some(text) = own.description.clone()
            && object.properties.insert("description".into(), text.into()).is_some()
        {
            self.remarks.add(&own.place, "this description takes the place of an earlier one");
        }
        // A second declaration adds to the first, but its `=` does not count.
        let is_again = std::mem::replace(&mut object.is_declared, true);
        if is_again && value.is_some() {
            let again = location(kind.word, &name);
            let remark =
                format_args!("{again} is declared again, so what follows this = is not read");
            self.remarks.add(&own.place, remark);
        } else if value.is_some() {
            self.set(Some(number), kind.default, value, &own.place)?;
        }
        Ok(Owner::Object(kind, Some(number)))
    }

    fn name(&mut self, kind: &Kind, own: &Statement<'_>) -> Result<String> {
        let Some(written) = own.name else { return Ok(String::new()) };
        let Some(mut path) = names::path(written) else {
            if written.starts_with('\'') && names::quoted_len(written) != Some(written.len()) {
                return Err(on_line(&own.place, "this is neither an object nor a property"));
            }
            self.remarks.add_once(&own.place, values::NEEDS_QUOTES);
            return Ok(unquote_whole(written, '\''));
        };
        // Dots are the custom in a function's name.
        if kind.word == "function" {
            return Ok(path.join("."));
        }
        if path.len() > 1 {
            let remark = "without single quotes, only what follows a name's last dot is read";
            self.remarks.add(&own.place, remark);
        }
        Ok(path.pop().unwrap_or_default())
    }

    fn read_property(
        &mut self,
        object: Option<usize>,
        bit: usize,
        property: &'static str,
        own: &Statement<'_>,
        statements: &mut Statements<'_>,
    ) -> Result<Owner> {
        if own.description.is_some() {
            self.remarks
                .add(&own.place, "a property has no description, so the one above is not read");
        }
        if let Some(given) = object.map(|number| &mut self.tree.objects[number].given) {
            if *given >> bit & 1 == 1 {
                self.remarks
                    .add(&own.place, format_args!("{property} is set again, and the last counts"));
            }
            *given |= 1 << bit;
        }
        let text = statements.value(own, None, &mut self.remarks)?;
        self.set(object, property, text.filter(|_| own.after != After::Colon("")), &own.place)?;
        Ok(if form_of(property) == Form::Nested { Owner::Skipped } else { Owner::Property })
    }

    fn set(
        &mut self,
        object: Option<usize>,
        property: &'static str,
        text: Option<String>,
        place: &Place,
    ) -> Result<()> {
        let object = object.filter(|_| words::is_kept(property));
        match (values::parse(property, text, place, &mut self.remarks), object) {
            (Ok(values), Some(mut number)) => {
                // All that is kept of a partition is its source's.
                if self.tree.objects[number].kind.word == "partition" {
                    number = self.tree.object(number, SOURCE, "", place, &mut self.remarks);
                }
                let values = values.into_iter().map(|(key, value)| (key.to_owned(), value));
                self.tree.objects[number].properties.extend(values);
            }
            (Ok(_), None) => {}
            (Err(wanted), Some(_)) => {
                return Err(on_line(place, format_args!("{property} is not {wanted}")));
            }
            (Err(wanted), None) => {
                self.remarks.add(place, format_args!("{property} is not {wanted}"))
            }
        }
        Ok(())
    }
}
