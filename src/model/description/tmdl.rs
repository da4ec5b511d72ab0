//! TMDL, the text form of a project's model, turned into the tree that a `model.bim` holds.
//!
//! A word that is not listed here is skipped with all that is under it. Since each kind of object has
//! its listed places, the tree is shallow however deep the text is indented.

mod lines;

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::script::unquote_whole;
use super::template::{OBJECT_BYTES, VALUE_BYTES};
use crate::error::Result;
use crate::model::Options;
use lines::{Statement, Statements, on_line, split_name};

/// A kind of object.
struct Kind {
    word: &'static str,
    /// The words of the objects that may hold it.
    within: &'static [&'static str],
    /// The parent's list that it joins. Without one it has no name, and its word is its key.
    list: Option<&'static str>,
    /// The property that its `=` sets.
    default: &'static str,
}

const fn named(
    word: &'static str,
    within: &'static [&'static str],
    list: &'static str,
    default: &'static str,
) -> Kind {
    Kind { word, within, list: Some(list), default }
}

const fn lone(word: &'static str, within: &'static [&'static str]) -> Kind {
    Kind { word, within, list: None, default: "expression" }
}

static MODEL: Kind = lone("model", &[]);
static SOURCE: Kind = lone("source", &["partition"]);
static KINDS: &[&Kind] = &[
    &named("table", &["model"], "tables", ""),
    &named("relationship", &["model"], "relationships", ""),
    &named("expression", &["model"], "expressions", "expression"),
    &named("function", &["model"], "functions", "expression"),
    &named("role", &["model"], "roles", ""),
    &named("column", &["table"], "columns", "expression"),
    &named("measure", &["table"], "measures", "expression"),
    &named("hierarchy", &["table"], "hierarchies", ""),
    &named("partition", &["table"], "partitions", "type"),
    &named("annotation", &["table", "column"], "annotations", "value"),
    &named("level", &["hierarchy"], "levels", ""),
    &named("calculationItem", &["calculationGroup"], "calculationItems", "expression"),
    &named("tablePermission", &["role"], "tablePermissions", "filterExpression"),
    &named("columnPermission", &["tablePermission"], "columnPermissions", "metadataPermission"),
    &lone("calculationGroup", &["table"]),
    &lone("refreshPolicy", &["table"]),
    &lone("kpi", &["measure"]),
    &lone("formatStringDefinition", &["measure", "calculationItem"]),
    &SOURCE,
];

#[derive(Clone, Copy)]
enum Form {
    Flag,
    Number,
    Text,
    /// One of a few words, in any letter case.
    Choice,
    Name,
    /// `Table.Column`, with the key for the table.
    Column(&'static str),
}

const PROPERTIES: [(Form, &[&str]); 7] = [
    (Form::Flag, &["isHidden", "isActive"]),
    (Form::Number, &["ordinal"]),
    (Form::Name, &["column", "sortByColumn"]),
    (Form::Column("fromTable"), &["fromColumn"]),
    (Form::Column("toTable"), &["toColumn"]),
    (
        Form::Choice,
        &[
            "type",
            "dataType",
            "fromCardinality",
            "toCardinality",
            "crossFilteringBehavior",
            "joinOnDateBehavior",
            "metadataPermission",
        ],
    ),
    (
        Form::Text,
        &[
            "value",
            "query",
            "formatString",
            "displayFolder",
            "expression",
            "filterExpression",
            "sourceExpression",
            "targetExpression",
            "statusExpression",
            "trendExpression",
        ],
    ),
];

/// The choices that matter and are not all in lower case.
const CAMEL_CASE: [&str; 4] = ["bothDirections", "datePartOnly", "dateTime", "rowNumber"];

struct Object {
    kind: &'static Kind,
    properties: Map<String, Value>,
    children: Vec<usize>,
    /// Its place among the `ref` lines.
    rank: usize,
}

/// The model as far as it has been read. Objects go by their numbers, and the first is the model.
pub(super) struct Tree<'o> {
    objects: Vec<Object>,
    numbers: HashMap<(usize, &'static str, Option<String>), usize>,
    /// The tables and roles that the `ref` lines name.
    order: Vec<(&'static str, Option<String>)>,
    bytes: u64,
    options: &'o Options,
}

/// What the deeper lines belong to.
enum Owner {
    Object(usize),
    /// A `ref` declares its object only if something is under it.
    Ref(usize, &'static Kind, Option<String>),
    Skipped,
}

impl<'o> Tree<'o> {
    pub(super) fn new(options: &'o Options) -> Self {
        let model = Object { kind: &MODEL, properties: Map::new(), children: Vec::new(), rank: 0 };
        Self { objects: vec![model], numbers: HashMap::new(), order: Vec::new(), bytes: 0, options }
    }

    fn spend(&mut self, bytes: u64) -> Result<()> {
        self.bytes += bytes;
        self.options.check_description(self.bytes).map(drop)
    }

    /// Adds what one file says.
    pub(super) fn add(&mut self, text: &str) -> Result<()> {
        let lines = text.bytes().filter(|byte| b"\r\n".contains(byte)).count();
        self.spend(text.len() as u64 + lines as u64 * VALUE_BYTES / 2)?;
        // Old Macs end lines with a lone carriage return.
        let mended = (!text.contains('\n')).then(|| text.replace('\r', "\n"));
        let (mut statements, mut open) =
            (Statements::new(mended.as_deref().unwrap_or(text)), Vec::new());
        while let Some(statement) = statements.next()? {
            while open.pop_if(|(depth, _)| *depth >= statement.depth).is_some() {}
            let parent = match open.last_mut().map(|(_, owner)| owner) {
                None => Some(0),
                Some(owner) => {
                    if let Owner::Ref(parent, kind, name) = owner {
                        *owner = Owner::Object(self.declare(*parent, kind, name.take())?);
                    }
                    if let Owner::Object(number) = owner { Some(*number) } else { None }
                }
            };
            let depth = statement.depth;
            open.push((
                depth,
                parent.map_or(Ok(Owner::Skipped), |parent| self.apply(parent, statement))?,
            ));
        }
        Ok(())
    }

    fn apply(&mut self, parent: usize, statement: Statement) -> Result<Owner> {
        let Statement { line, is_ref, word, name, value, description, .. } = statement;
        if parent == 0 && ["database", "model"].contains(&&*word) {
            return Ok(Owner::Object(0));
        }
        let fits = |kind: &&&Kind| {
            kind.word.eq_ignore_ascii_case(&word)
                && kind.list.is_some() == name.is_some()
                && kind.within.contains(&self.objects[parent].kind.word)
        };
        let Some(&kind) = KINDS.iter().find(fits) else {
            if name.is_none() {
                self.set(parent, &word, value).map_err(|cause| on_line(line, cause))?;
            }
            return Ok(Owner::Skipped);
        };
        if is_ref {
            self.order.extend((parent == 0).then(|| (kind.word, name.clone())));
            return Ok(Owner::Ref(parent, kind, name));
        }
        let own = self.declare(parent, kind, name)?;
        self.objects[own]
            .properties
            .extend(description.map(|text| ("description".into(), text.into())));
        if value.is_some() {
            let holder =
                if kind.word == "partition" { self.declare(own, &SOURCE, None)? } else { own };
            self.set(holder, kind.default, value).map_err(|cause| on_line(line, cause))?;
        }
        Ok(Owner::Object(own))
    }

    /// A second declaration adds to the first.
    fn declare(
        &mut self,
        parent: usize,
        kind: &'static Kind,
        name: Option<String>,
    ) -> Result<usize> {
        let next = self.objects.len();
        let own = *self.numbers.entry((parent, kind.word, name.clone())).or_insert(next);
        if own == next {
            self.spend(OBJECT_BYTES)?;
            let properties = Map::from_iter(name.map(|name| ("name".into(), name.into())));
            self.objects.push(Object { kind, properties, children: Vec::new(), rank: usize::MAX });
            self.objects[parent].children.push(own);
        }
        Ok(own)
    }

    fn set(&mut self, object: usize, word: &str, value: Option<String>) -> Result<(), String> {
        let mut known =
            PROPERTIES.iter().flat_map(|(form, keys)| keys.iter().map(move |key| (*form, *key)));
        let Some((form, key)) = known.find(|(_, key)| key.eq_ignore_ascii_case(word)) else {
            return Ok(());
        };
        let (properties, unfit) =
            (&mut self.objects[object].properties, |wanted| format!("{key} is not {wanted}"));
        let value: Value = match (form, value) {
            (Form::Flag, None) => true.into(),
            (_, None) => return Ok(()),
            (Form::Flag, Some(text)) => {
                text.to_lowercase().parse::<bool>().map_err(|_| unfit("true or false"))?.into()
            }
            (Form::Number, Some(text)) => {
                text.parse::<i64>().map_err(|_| unfit("a whole number"))?.into()
            }
            (Form::Text, Some(text)) => text.into(),
            (Form::Name, Some(text)) => unquote_whole(&text, '\'').into(),
            (Form::Choice, Some(text)) => {
                let camel = CAMEL_CASE.into_iter().find(|camel| camel.eq_ignore_ascii_case(&text));
                camel.map_or_else(|| text.to_lowercase(), String::from).into()
            }
            (Form::Column(table_key), Some(text)) => {
                let parts = split_name(&text, '.')
                    .and_then(|(table, rest)| Some((table, rest.strip_prefix('.')?)));
                let (table, column) = parts.ok_or_else(|| unfit("of the form Table.Column"))?;
                properties.insert(table_key.into(), table.into());
                unquote_whole(column, '\'').into()
            }
        };
        properties.insert(key.into(), value);
        Ok(())
    }

    pub(super) fn finish(mut self) -> Value {
        for (rank, (word, name)) in std::mem::take(&mut self.order).into_iter().enumerate() {
            if let ("table" | "role", Some(&own)) = (word, self.numbers.get(&(0, word, name))) {
                self.objects[own].rank = rank;
            }
        }
        self.take(0)
    }

    fn take(&mut self, number: usize) -> Value {
        let own = &mut self.objects[number];
        let (mut properties, mut children) =
            (std::mem::take(&mut own.properties), std::mem::take(&mut own.children));
        children.sort_by_cached_key(|&child| self.objects[child].rank);
        for child in children {
            let (kind, child) = (self.objects[child].kind, self.take(child));
            match kind.list.map(|list| properties.entry(list).or_insert(Value::Array(Vec::new()))) {
                Some(Value::Array(list)) => list.push(child),
                _ => drop(properties.insert(kind.word.into(), child)),
            }
        }
        properties.into()
    }
}
