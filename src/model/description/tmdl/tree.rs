//! The objects that have been declared, and their conversion to the JSON of a `model.bim`.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::grammar::{MODEL, ObjectKind, SOURCE};
use super::notices::{LineLocation, Notices};
use crate::model::errors::location;

/// The index of the model itself.
pub(super) const ROOT: usize = 0;

pub(super) struct TreeObject {
    pub(super) kind: &'static ObjectKind,
    parent: usize,
    /// Where it first appears.
    line_location: LineLocation,
    pub(super) properties: Map<String, Value>,
    /// Which of its kind's properties it has been given, as bits.
    pub(super) given: u64,
    /// Whether a line has declared it, and not only referred to it.
    pub(super) is_declared: bool,
    children: Vec<usize>,
    /// Its position among the `ref` lines.
    rank: usize,
}

/// A parent, a kind's word and a name.
type Key = (usize, &'static str, String);

pub(super) struct ObjectTree {
    pub(super) objects: Vec<TreeObject>,
    by_name: HashMap<Key, usize>,
    /// The first object of each name in lower case.
    by_folded_name: HashMap<Key, usize>,
    /// What the model's `ref` lines name.
    order: Vec<Key>,
}

impl TreeObject {
    fn new(kind: &'static ObjectKind, parent: usize, line_location: LineLocation) -> Self {
        Self {
            kind,
            parent,
            line_location,
            properties: Map::new(),
            given: 0,
            is_declared: false,
            children: Vec::new(),
            rank: usize::MAX,
        }
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.properties.get(key)?.as_str()
    }

    fn was_given(&self, property: &str) -> bool {
        self.kind.property(property).is_some_and(|(bit, _)| self.given >> bit & 1 == 1)
    }
}

impl ObjectTree {
    pub(super) fn new() -> Self {
        Self {
            objects: vec![TreeObject::new(MODEL, ROOT, LineLocation::default())],
            by_name: HashMap::new(),
            by_folded_name: HashMap::new(),
            order: Vec::new(),
        }
    }

    /// The object of this name, which is made if it is new. A nameless kind has the empty name.
    pub(super) fn object(
        &mut self,
        parent: usize,
        kind: &'static ObjectKind,
        name: &str,
        line: &LineLocation,
        notices: &mut Notices,
    ) -> usize {
        let next = self.objects.len();
        let index = *self.by_name.entry((parent, kind.word, name.into())).or_insert(next);
        if index != next {
            return index;
        }
        if *self.by_folded_name.entry((parent, kind.word, name.to_lowercase())).or_insert(index)
            != index
        {
            let named = location(kind.word, name);
            notices.add(
                line,
                format_args!(
                    "Power BI refuses {named}, whose name is another's but for letter case"
                ),
            );
        }
        let mut object = TreeObject::new(kind, parent, line.clone());
        if kind.is_named {
            object.properties.insert("name".into(), name.into());
        }
        self.objects.push(object);
        self.objects[parent].children.push(index);
        index
    }

    /// Gives a table or a role the next rank in the model's order.
    pub(super) fn rank(&mut self, kind: &'static ObjectKind, name: &str) {
        if ["table", "role"].contains(&kind.word) {
            self.order.push((ROOT, kind.word, name.into()));
        }
    }

    fn find(&self, parent: usize, word: &'static str, name: &str) -> Option<usize> {
        let exact = self.by_name.get(&(parent, word, name.into()));
        exact.or_else(|| self.by_folded_name.get(&(parent, word, name.to_lowercase()))).copied()
    }

    pub(super) fn finish(mut self, notices: &mut Notices) -> Value {
        for (rank, (parent, word, name)) in std::mem::take(&mut self.order).into_iter().enumerate()
        {
            if let Some(index) = self.find(parent, word, &name) {
                self.objects[index].rank = rank;
            }
        }
        for index in 0..self.objects.len() {
            self.resolve_references(index, notices);
            self.check_source(index, notices);
        }
        self.take(ROOT)
    }

    fn resolve_references(&mut self, index: usize, notices: &mut Notices) {
        let parent = self.objects[index].parent;
        let mut resolve = |tree: &mut Self, key, owner: Option<usize>, word| {
            let name = tree.objects[index].text(key)?.to_owned();
            let Some(target) = tree.find(owner?, word, &name) else {
                // A relationship's missing reference becomes an error later, as it does in JSON.
                if tree.objects[index].kind.word != "relationship" {
                    let missing = location(word, &name);
                    notices.add(
                        &tree.objects[index].line_location,
                        format_args!("this refers to {missing}, which is not there"),
                    );
                }
                return None;
            };
            let declared = tree.objects[target].properties["name"].clone();
            tree.objects[index].properties.insert(key.into(), declared);
            Some(target)
        };
        match self.objects[index].kind.word {
            "column" => resolve(self, "sortByColumn", Some(parent), "column"),
            "level" => resolve(self, "column", Some(self.objects[parent].parent), "column"),
            "tablePermission" => resolve(self, "name", Some(ROOT), "table"),
            "columnPermission" => {
                let table = self.objects[parent].text("name");
                resolve(
                    self,
                    "name",
                    table.and_then(|name| self.find(ROOT, "table", name)),
                    "column",
                )
            }
            "relationship" => {
                let from = resolve(self, "fromTable", Some(ROOT), "table");
                resolve(self, "fromColumn", from, "column");
                let to = resolve(self, "toTable", Some(ROOT), "table");
                resolve(self, "toColumn", to, "column")
            }
            _ => None,
        };
    }

    /// A partition's type says which property has its text, and a column has one source.
    fn check_source(&mut self, index: usize, notices: &mut Notices) {
        let object = &mut self.objects[index];
        if object.was_given("sourceColumn") && object.properties.contains_key("expression") {
            notices.add(
                &object.line_location,
                "Power BI refuses a column with both a formula and a sourceColumn",
            );
        }
        if !std::ptr::eq(object.kind, SOURCE) {
            return;
        }
        let source_type = object.properties.remove("sourceType").unwrap_or("none".into());
        let unread: &[&str] = match source_type.as_str() {
            Some("query") => &[],
            Some("m" | "calculated") => &["query"],
            _ => &["query", "expression"],
        };
        for &key in unread.iter().filter(|&&key| object.properties.remove(key).is_some()) {
            let notice = format_args!(
                "a partition of the type {source_type} has no {key}, so that is not read"
            );
            notices.add(&object.line_location, notice);
        }
        if source_type == "query" && object.properties.contains_key("expression") {
            notices
                .add(&object.line_location, "Power BI needs this partition's SQL as `query = ...`");
        }
        object.properties.insert("type".into(), source_type);
    }

    /// Converts an object to JSON. Each kind allows only certain children, so the recursion is
    /// shallow however deep the text is indented.
    fn take(&mut self, index: usize) -> Value {
        let mut properties = std::mem::take(&mut self.objects[index].properties);
        if self.objects[index].kind.word == "level" {
            // Microsoft's reader accepts a level's ordinal, but keeps the written order.
            properties.remove("ordinal");
        }
        let mut children = std::mem::take(&mut self.objects[index].children);
        children.sort_by_cached_key(|&child| self.objects[child].rank);
        for child in children {
            let kind = self.objects[child].kind;
            let child = self.take(child);
            if !kind.is_named {
                properties.insert(kind.key.into(), child);
            } else if let Value::Array(list) =
                properties.entry(kind.key).or_insert(Value::Array(Vec::new()))
            {
                list.push(child);
            }
        }
        properties.into()
    }
}
