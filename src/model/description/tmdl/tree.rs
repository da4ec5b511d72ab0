//! The objects that have been declared, and the JSON of a `model.bim` that they come to.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::remarks::{Place, Remarks};
use super::words::{Kind, MODEL, SOURCE};
use crate::model::errors::location;

/// The number of the model itself.
pub(super) const ROOT: usize = 0;

pub(super) struct Object {
    pub(super) kind: &'static Kind,
    parent: usize,
    /// Where it first stands.
    place: Place,
    pub(super) properties: Map<String, Value>,
    /// Which of its kind's properties it has been given, as bits.
    pub(super) given: u64,
    /// Whether a line has declared it, and not only referred to it.
    pub(super) is_declared: bool,
    children: Vec<usize>,
    /// Its place among the `ref` lines.
    rank: usize,
}

/// A parent, a kind's word and a name.
type Key = (usize, &'static str, String);

pub(super) struct Tree {
    pub(super) objects: Vec<Object>,
    by_name: HashMap<Key, usize>,
    /// The first object of each name in lower case.
    by_folded_name: HashMap<Key, usize>,
    /// What the model's `ref` lines name.
    order: Vec<Key>,
}

impl Object {
    fn new(kind: &'static Kind, parent: usize, place: Place) -> Self {
        Self {
            kind,
            parent,
            place,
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

impl Tree {
    pub(super) fn new() -> Self {
        Self {
            objects: vec![Object::new(MODEL, ROOT, Place::default())],
            by_name: HashMap::new(),
            by_folded_name: HashMap::new(),
            order: Vec::new(),
        }
    }

    /// The object of this name, which is made if it is new. A nameless kind has the empty name.
    pub(super) fn object(
        &mut self,
        parent: usize,
        kind: &'static Kind,
        name: &str,
        at: &Place,
        remarks: &mut Remarks,
    ) -> usize {
        let next = self.objects.len();
        let own = *self.by_name.entry((parent, kind.word, name.into())).or_insert(next);
        if own != next {
            return own;
        }
        if *self.by_folded_name.entry((parent, kind.word, name.to_lowercase())).or_insert(own)
            != own
        {
            let named = location(kind.word, name);
            remarks.add(
                at,
                format_args!(
                    "Power BI refuses {named}, whose name is another's but for letter case"
                ),
            );
        }
        let mut object = Object::new(kind, parent, at.clone());
        if kind.is_named {
            object.properties.insert("name".into(), name.into());
        }
        self.objects.push(object);
        self.objects[parent].children.push(own);
        own
    }

    /// Gives a table or a role the next place in the model's order.
    pub(super) fn rank(&mut self, kind: &'static Kind, name: &str) {
        if ["table", "role"].contains(&kind.word) {
            self.order.push((ROOT, kind.word, name.into()));
        }
    }

    fn find(&self, parent: usize, word: &'static str, name: &str) -> Option<usize> {
        let exact = self.by_name.get(&(parent, word, name.into()));
        exact.or_else(|| self.by_folded_name.get(&(parent, word, name.to_lowercase()))).copied()
    }

    pub(super) fn finish(mut self, remarks: &mut Remarks) -> Value {
        for (rank, (parent, word, name)) in std::mem::take(&mut self.order).into_iter().enumerate()
        {
            if let Some(own) = self.find(parent, word, &name) {
                self.objects[own].rank = rank;
            }
        }
        for number in 0..self.objects.len() {
            self.resolve_references(number, remarks);
            self.check_source(number, remarks);
        }
        self.take(ROOT)
    }

    fn resolve_references(&mut self, number: usize, remarks: &mut Remarks) {
        let parent = self.objects[number].parent;
        let mut resolve = |tree: &mut Self, key, owner: Option<usize>, word| {
            let name = tree.objects[number].text(key)?.to_owned();
            let Some(target) = tree.find(owner?, word, &name) else {
                // A relationship's is an error, as it is in JSON.
                if tree.objects[number].kind.word != "relationship" {
                    let missing = location(word, &name);
                    remarks.add(
                        &tree.objects[number].place,
                        format_args!("this refers to {missing}, which is not there"),
                    );
                }
                return None;
            };
            let declared = tree.objects[target].properties["name"].clone();
            tree.objects[number].properties.insert(key.into(), declared);
            Some(target)
        };
        match self.objects[number].kind.word {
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
    fn check_source(&mut self, number: usize, remarks: &mut Remarks) {
        let own = &mut self.objects[number];
        if own.was_given("sourceColumn") && own.properties.contains_key("expression") {
            remarks.add(
                &own.place,
                "Power BI refuses a column with both a formula and a sourceColumn",
            );
        }
        if !std::ptr::eq(own.kind, SOURCE) {
            return;
        }
        let source_type = own.properties.remove("sourceType").unwrap_or("none".into());
        let unread: &[&str] = match source_type.as_str() {
            Some("query") => &[],
            Some("m" | "calculated") => &["query"],
            _ => &["query", "expression"],
        };
        for &key in unread.iter().filter(|&&key| own.properties.remove(key).is_some()) {
            let remark = format_args!(
                "a partition of the type {source_type} has no {key}, so that is not read"
            );
            remarks.add(&own.place, remark);
        }
        if source_type == "query" && own.properties.contains_key("expression") {
            remarks.add(&own.place, "Power BI needs this partition's SQL as `query = ...`");
        }
        own.properties.insert("type".into(), source_type);
    }

    /// Each kind has its listed children, so this is shallow however deep the text is indented.
    fn take(&mut self, number: usize) -> Value {
        let mut properties = std::mem::take(&mut self.objects[number].properties);
        let mut children = std::mem::take(&mut self.objects[number].children);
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
