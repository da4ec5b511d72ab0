//! Which field of a row holds each column. Only the table's `CREATE TABLE` statement says that.

use super::page::Tree;
use super::record::Value;
use super::tokens::{Token, tokens};

/// SQLite's own limit.
const MAX_COLUMNS: usize = 2000;

const TABLE_CONSTRAINTS: [&str; 5] = ["PRIMARY", "UNIQUE", "CHECK", "FOREIGN", "CONSTRAINT"];
const COLUMN_CONSTRAINTS: [&str; 11] = [
    "CONSTRAINT",
    "PRIMARY",
    "NOT",
    "NULL",
    "UNIQUE",
    "CHECK",
    "DEFAULT",
    "COLLATE",
    "REFERENCES",
    "GENERATED",
    "AS",
];

pub(super) struct Schema {
    pub(super) tree: Tree,
    /// In the order of a row's values.
    pub(super) columns: Vec<ColumnDefinition>,
}

pub(super) struct ColumnDefinition {
    pub(super) name: String,
    /// An alias of the row id, which is stored as null.
    pub(super) is_row_id: bool,
    /// A formula's result, which is never read.
    pub(super) is_generated: bool,
    /// The value in rows from before the column was added; `None` if that is a formula.
    pub(super) default: Option<Value>,
    affinity: Affinity,
    is_integer: bool,
}

/// What a column's declared type does to its values.
#[derive(Clone, Copy, PartialEq)]
enum Affinity {
    None,
    Text,
    Real,
    Numeric,
}

impl Schema {
    /// `None` if this is no `CREATE TABLE` with a list of columns.
    pub(super) fn parse(sql: &str) -> Option<Self> {
        let statement = tokens(sql)?;
        let index = statement.iter().position(|token| matches!(token, Token::Group(_)))?;
        let list = inside(&statement[index])?;
        let options = &statement[index + 1..];
        let tree =
            if options.iter().any(|token| token.is("WITHOUT")) { Tree::Index } else { Tree::Table };
        let mut columns = Vec::new();
        let mut key = Vec::new();
        let mut may_be_row_id = tree == Tree::Table;
        for item in list.split(|token| *token == Token::Punctuation(',')) {
            let after_key =
                item.windows(2).position(|pair| pair[0].is("PRIMARY") && pair[1].is("KEY"));
            let after_key = after_key.map(|index| item.get(index + 2));
            if TABLE_CONSTRAINTS.iter().any(|word| item.first().is_some_and(|first| first.is(word)))
            {
                if let Some(names) = after_key {
                    for part in inside(names?)?.split(|token| *token == Token::Punctuation(',')) {
                        key.push(part.first()?.name()?.to_owned());
                    }
                }
                continue;
            }
            if let Some(order) = after_key {
                key.push(item[0].name()?.to_owned());
                // SQLite's documented quirk: `INTEGER PRIMARY KEY DESC` is no alias of the row id.
                may_be_row_id &= !order.is_some_and(|order| order.is("DESC"));
            }
            if !is_virtual(item) {
                columns.push(ColumnDefinition::parse(item)?);
            }
        }
        if columns.len().max(key.len()) > MAX_COLUMNS {
            return None;
        }
        let rank_in_key = |column: &ColumnDefinition| {
            key.iter().position(|name| name.eq_ignore_ascii_case(&column.name))
        };
        for column in &mut columns {
            column.is_row_id = may_be_row_id
                && key.len() == 1
                && column.is_integer
                && rank_in_key(column).is_some();
        }
        if tree == Tree::Index {
            columns.sort_by_cached_key(|column| rank_in_key(column).unwrap_or(usize::MAX));
        }
        Some(Self { tree, columns })
    }
}

fn inside<'s>(group: &Token<'s>) -> Option<Vec<Token<'s>>> {
    if let Token::Group(inner) = group { tokens(inner) } else { None }
}

/// Whether a column is generated, and not stored.
fn is_virtual(item: &[Token<'_>]) -> bool {
    let mut formula = item.iter().skip(1).skip_while(|token| !token.is("AS"));
    formula.next().is_some() && !formula.nth(1).is_some_and(|token| token.is("STORED"))
}

impl Affinity {
    /// SQLite's rules, in their order, for a declared type in capitals.
    fn of(declared: &str) -> Self {
        let has = |parts: &[&str]| parts.iter().any(|part| declared.contains(part));
        if has(&["INT"]) {
            Self::Numeric
        } else if has(&["CHAR", "CLOB", "TEXT"]) {
            Self::Text
        } else if has(&["BLOB"]) || declared.is_empty() {
            Self::None
        } else if has(&["REAL", "FLOA", "DOUB"]) {
            Self::Real
        } else {
            Self::Numeric
        }
    }
}

impl ColumnDefinition {
    fn parse(item: &[Token<'_>]) -> Option<Self> {
        let (name, rest) = item.split_first()?;
        let starts_constraint =
            |token: &Token<'_>| COLUMN_CONSTRAINTS.iter().any(|word| token.is(word));
        let (declared, rules) =
            rest.split_at(rest.iter().position(starts_constraint).unwrap_or(rest.len()));
        let words =
            Vec::from_iter(declared.iter().filter_map(Token::name)).join(" ").to_ascii_uppercase();
        let affinity = Affinity::of(&words);
        // A foreign key's `SET DEFAULT` is not a default value.
        let default = (0..rules.len()).rfind(|&index| {
            rules[index].is("DEFAULT") && (index == 0 || !rules[index - 1].is("SET"))
        });
        Some(Self {
            name: name.name()?.into(),
            is_row_id: false,
            is_generated: rules.iter().any(|token| token.is("AS")),
            default: default
                .map_or(Some(Value::Null), |index| literal(&rules[index + 1..], affinity)),
            affinity,
            is_integer: words == "INTEGER" && declared.len() == 1,
        })
    }

    /// A real column stores a whole number as an integer.
    pub(super) fn as_declared(&self, value: Value) -> Value {
        match (value, self.affinity) {
            (Value::Integer(integer), Affinity::Real) => Value::Real(integer as f64),
            (value, _) => value,
        }
    }
}

fn literal(expression: &[Token<'_>], affinity: Affinity) -> Option<Value> {
    let inner = expression.first().and_then(inside);
    let (sign, rest) = match inner.as_deref().unwrap_or(expression) {
        [Token::Punctuation('-'), rest @ ..] => ("-", rest),
        [Token::Punctuation('+'), rest @ ..] | rest => ("", rest),
    };
    let value = match rest {
        [word, Token::Quoted(_), ..] if word.is("X") => Value::Blob,
        [_, _, ..] if inner.is_some() => return None,
        [word, ..] if word.is("NULL") => Value::Null,
        [Token::Word(word), ..]
            if word.starts_with(|first: char| first.is_ascii_digit() || first == '.') =>
        {
            number(&format!("{sign}{word}"))?
        }
        _ if !sign.is_empty() => return None,
        [word, ..] if word.is("TRUE") || word.is("FALSE") => Value::Integer(word.is("TRUE").into()),
        _ => Value::Text(rest.first()?.name()?.into()),
    };
    Some(match (affinity, value) {
        (Affinity::Text, Value::Integer(integer)) => Value::Text(integer.to_string()),
        (Affinity::Text, Value::Real(real)) => Value::Text(format!("{real:?}")),
        (Affinity::Text | Affinity::None, value) => value,
        (_, Value::Text(text)) => {
            number(text.trim_ascii()).map_or(Value::Text(text), whole_as_integer)
        }
        (_, value) => whole_as_integer(value),
    })
}

fn number(digits: &str) -> Option<Value> {
    let real = || digits.parse().ok().filter(|real: &f64| real.is_finite()).map(Value::Real);
    let hexadecimal = || i64::from_str_radix(digits.strip_prefix("0x")?, 16).ok();
    digits.parse().ok().or_else(hexadecimal).map(Value::Integer).or_else(real)
}

fn whole_as_integer(value: Value) -> Value {
    match value {
        Value::Real(real) if real.fract() == 0.0 && real.abs() < 9e18 => {
            Value::Integer(real as i64)
        }
        other => other,
    }
}
