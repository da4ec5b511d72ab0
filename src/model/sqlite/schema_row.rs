//! A row of `sqlite_schema`, which lists the other tables: type, name, table name, root page and
//! SQL.

use super::record::{self, Value};
use super::tokens::{Token, tokens};
use crate::error::{Result, fault};
use crate::util::encoding::Encoding;

const COLUMNS: usize = 5;

/// This is 500 bytes for each of the 2,000 columns that SQLite allows.
const MAX_SQL_BYTES: usize = 1_000_000;

pub(super) struct SchemaRow {
    /// In lower case.
    pub(super) name: String,
    pub(super) object: Object,
}

pub(super) enum Object {
    Table { root: u32, sql: String },
    Index { root: u32 },
    View,
    Trigger,
}

impl SchemaRow {
    pub(super) fn read(record: &[u8], encoding: Encoding) -> Result<Self> {
        if record.len() > 2 * MAX_SQL_BYTES {
            return Err(fault!(
                Corrupt,
                "a definition has {} bytes, which no catalog's has",
                record.len()
            ));
        }
        let mut fields = Vec::new();
        record::split(record, COLUMNS, &mut fields)?;
        let values = Vec::from_iter(fields.iter().map(|field| field.value(encoding)));
        let Ok(
            [Value::Text(kind), Value::Text(name), Value::Text(table), Value::Integer(root), sql],
        ) = <[Value; COLUMNS]>::try_from(values)
        else {
            return Err(fault!(Corrupt, "a row of the schema is malformed"));
        };
        let malformed = || fault!(Corrupt, "the schema's row for {name:.200} is malformed");
        let root = u32::try_from(root).map_err(|_| malformed())?;
        let sql = match sql {
            Value::Text(sql) => sql,
            // The index of a key has no SQL.
            Value::Null if kind == "index" && name.starts_with("sqlite_autoindex_") => {
                return Ok(Self { name, object: Object::Index { root } });
            }
            _ => return Err(malformed()),
        };
        let mut head = head_of(&sql).ok_or_else(malformed)?;
        head.retain(|word| {
            !["UNIQUE", "IF", "NOT", "EXISTS"].iter().any(|keyword| word.is(keyword))
        });
        if head.get(1).is_some_and(|word| word.is("VIRTUAL")) {
            return Err(fault!(
                Corrupt,
                "the database defines a virtual table, which no model has"
            ));
        }
        let [create, what, declared, ..] = &head[..] else { return Err(malformed()) };
        let is_named = declared.name().is_some_and(|declared| declared.eq_ignore_ascii_case(&name));
        if !create.is("CREATE") || !what.is(&kind) || !is_named {
            return Err(malformed());
        }
        let object = match kind.as_str() {
            "table" if table.eq_ignore_ascii_case(&name) => Object::Table { root, sql },
            "index" => Object::Index { root },
            "view" => Object::View,
            "trigger" => Object::Trigger,
            _ => return Err(malformed()),
        };
        Ok(Self { name: name.to_ascii_lowercase(), object })
    }
}

/// The words up to a statement's list of columns, or else all of them.
fn head_of(sql: &str) -> Option<Vec<Token<'_>>> {
    // A parenthesis may also stand within a quoted name.
    sql.split_once('(').and_then(|(head, _)| tokens(head)).or_else(|| tokens(sql))
}
