//! Which columns each part of a query can see, and how they are spelled there.

use std::collections::BTreeSet;

use datafusion::sql::sqlparser::ast::{
    Expr, Ident, JoinConstraint, JoinOperator, Query, Select, SelectItem,
    SelectItemQualifiedWildcardKind, SetExpr, TableAlias, TableAliasColumnDef, TableFactor,
    TableWithJoins,
};
use runpack::model::Model;

pub fn alike(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

/// The SELECT that names a query's columns.
pub fn first_select(body: &SetExpr) -> Option<&Select> {
    match body {
        SetExpr::SetOperation { left, .. } => first_select(left),
        SetExpr::Query(inner) => first_select(&inner.body),
        _ => body.as_select(),
    }
}

/// A table or a subquery in a FROM clause, with its name or alias.
#[derive(Clone)]
pub struct FromItem {
    name: String,
    columns: Vec<String>,
}

pub type Scope = Vec<FromItem>;

pub struct Scopes<'m> {
    model: &'m Model,
    common_tables: Vec<FromItem>,
    /// The innermost is last.
    pub open: Vec<Scope>,
}

fn spellings_in<'s>(
    scope: &'s [FromItem],
    relation: Option<&str>,
    typed: &str,
) -> BTreeSet<&'s str> {
    let sources =
        scope.iter().filter(|source| relation.is_none_or(|relation| alike(&source.name, relation)));
    sources
        .flat_map(|source| &source.columns)
        .map(String::as_str)
        .filter(|name| alike(name, typed))
        .collect()
}

/// Applies an alias. A column's alias keeps the spelling that was typed, and its uses follow that.
fn renamed(mut source: FromItem, alias: Option<&TableAlias>) -> FromItem {
    if let Some(alias) = alias {
        source.name.clone_from(&alias.name.value);
        if !alias.columns.is_empty() {
            source.columns = alias.columns.iter().map(|column| column.name.value.clone()).collect();
        }
    }
    source
}

impl<'m> Scopes<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self { model, common_tables: Vec::new(), open: Vec::new() }
    }

    /// How a column is spelled in the innermost scope that has it.
    pub fn spellings(&self, relation: Option<&str>, typed: &str) -> BTreeSet<&str> {
        let mut each = self.open.iter().rev().map(|scope| spellings_in(scope, relation, typed));
        each.find(|spellings| !spellings.is_empty()).unwrap_or_default()
    }

    /// Makes the tables of a query's WITH clause known.
    pub fn define(&mut self, query: &Query) {
        for table in query.with.iter().flat_map(|with| &with.cte_tables) {
            self.common_tables.push(renamed(self.result_of(&table.query), Some(&table.alias)));
        }
    }

    pub fn forget(&mut self, query: &Query) {
        let defined = query.with.as_ref().map_or(0, |with| with.cte_tables.len());
        self.common_tables.truncate(self.common_tables.len() - defined);
    }

    /// What a SELECT's clauses see: the columns of its FROM, and the aliases that it defines.
    pub fn within(&self, select: &Select) -> Scope {
        let mut scope = self.of_select(select);
        let is_new = |name: &&Ident| spellings_in(&scope, None, &name.value).is_empty();
        let aliases = select.projection.iter().filter_map(|item| match item {
            SelectItem::ExprWithAlias { alias, .. } => Some(alias),
            _ => None,
        });
        let columns = aliases.filter(is_new).map(|alias| alias.value.clone()).collect();
        scope.push(FromItem { name: String::new(), columns });
        scope
    }

    /// The spelling of an alias in the innermost SELECT: that of a column which it hides, if any.
    pub fn alias_spelling<'s>(&'s self, typed: &'s str) -> &'s str {
        let spellings = self.open.last().map(|scope| spellings_in(scope, None, typed));
        match Vec::from_iter(spellings.unwrap_or_default())[..] {
            [only] => only,
            _ => typed,
        }
    }

    fn of_select(&self, select: &Select) -> Scope {
        select.from.iter().flat_map(|joined| self.of_joined(joined)).collect()
    }

    /// ORDER BY sees the result's columns, and behind them those of the FROM clause.
    pub fn of_ordering(&self, query: &Query) -> Scope {
        let Some(select) = first_select(&query.body).filter(|_| query.order_by.is_some()) else {
            return Vec::new();
        };
        let mut scope = self.of_select(select);
        scope.push(FromItem { name: String::new(), columns: results(select, &scope) });
        scope
    }

    fn of_joined(&self, joined: &TableWithJoins) -> Scope {
        let factors =
            [&joined.relation].into_iter().chain(joined.joins.iter().map(|join| &join.relation));
        factors.flat_map(|factor| self.of_factor(factor)).collect()
    }

    fn of_factor(&self, factor: &TableFactor) -> Scope {
        match factor {
            TableFactor::Table { name, alias, args: None, .. } if let [only] = &name.0[..] => {
                let source = only.as_ident().and_then(|name| self.table(&name.value));
                Vec::from_iter(source.map(|source| renamed(source, alias.as_ref())))
            }
            TableFactor::Derived { subquery, alias, .. } => {
                vec![renamed(self.result_of(subquery), alias.as_ref())]
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                let rename = |source| renamed(source, alias.as_ref());
                self.of_joined(table_with_joins).into_iter().map(rename).collect()
            }
            _ => Vec::new(),
        }
    }

    fn table(&self, name: &str) -> Option<FromItem> {
        self.common_tables.iter().rev().find(|table| alike(&table.name, name)).cloned().or_else(
            || {
                let columns = self.model.table(name).ok()?.columns().ok()?;
                Some(FromItem {
                    name: name.into(),
                    columns: columns.iter().map(|column| column.name().into()).collect(),
                })
            },
        )
    }

    fn result_of(&self, query: &Query) -> FromItem {
        let mut inner = Self { common_tables: self.common_tables.clone(), ..Self::new(self.model) };
        inner.define(query);
        let columns =
            first_select(&query.body).map(|select| results(select, &inner.of_select(select)));
        FromItem { name: String::new(), columns: columns.unwrap_or_default() }
    }

    /// USING and NATURAL need one spelling on both sides, so the right side's columns take the left's.
    pub fn align_join_keys(&self, joined: &mut TableWithJoins) {
        if let TableFactor::NestedJoin { table_with_joins, .. } = &mut joined.relation {
            self.align_join_keys(table_with_joins);
        }
        let mut left = self.of_factor(&joined.relation);
        for join in &mut joined.joins {
            if let TableFactor::NestedJoin { table_with_joins, .. } = &mut join.relation {
                self.align_join_keys(table_with_joins);
            } else if let [right] = &self.of_factor(&join.relation)[..] {
                let aligned =
                    |column: &String| match Vec::from_iter(spellings_in(&left, None, column))[..] {
                        [only]
                            if is_key(&join.join_operator, column)
                                && !right.columns.iter().any(|other| other == only) =>
                        {
                            only.to_owned()
                        }
                        _ => column.clone(),
                    };
                let columns: Vec<String> = right.columns.iter().map(aligned).collect();
                if columns != right.columns {
                    rename_columns(&mut join.relation, columns);
                }
            }
            left.extend(self.of_factor(&join.relation));
        }
    }
}

/// The names of a SELECT's columns, of those that have a plain one.
fn results(select: &Select, scope: &[FromItem]) -> Vec<String> {
    let spelled = |relation: Option<&Ident>, column: &Ident| {
        let spellings =
            spellings_in(scope, relation.map(|relation| relation.value.as_str()), &column.value);
        match Vec::from_iter(spellings)[..] {
            [only] if column.quote_style.is_none() => vec![only.to_owned()],
            _ => vec![column.value.clone()],
        }
    };
    let all_of = |relation: Option<&Ident>| {
        let sources = scope
            .iter()
            .filter(|source| relation.is_none_or(|relation| alike(&source.name, &relation.value)));
        sources.flat_map(|source| source.columns.clone()).collect()
    };
    let names = select.projection.iter().flat_map(|item| match item {
        SelectItem::ExprWithAlias { alias: column, .. }
        | SelectItem::UnnamedExpr(Expr::Identifier(column)) => spelled(None, column),
        SelectItem::UnnamedExpr(Expr::CompoundIdentifier(parts))
            if let [.., relation, column] = &parts[..] =>
        {
            spelled(Some(relation), column)
        }
        SelectItem::Wildcard(_) => all_of(None),
        SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), _) => {
            all_of(name.0.last().and_then(|part| part.as_ident()))
        }
        SelectItem::UnnamedExpr(other) => vec![other.to_string()],
        _ => Vec::new(),
    });
    names.collect()
}

fn is_key(join: &JoinOperator, column: &str) -> bool {
    use JoinOperator::*;
    let (Join(keys) | Inner(keys) | Left(keys) | LeftOuter(keys) | Right(keys) | RightOuter(keys)
    | FullOuter(keys) | LeftSemi(keys) | RightSemi(keys) | LeftAnti(keys) | RightAnti(keys)) = join
    else {
        return false;
    };
    match keys {
        JoinConstraint::Using(names) => {
            let mut names = names.iter().filter_map(|name| name.0.last()?.as_ident());
            names.any(|name| name.quote_style.is_none() && alike(&name.value, column))
        }
        other => matches!(other, JoinConstraint::Natural),
    }
}

fn rename_columns(factor: &mut TableFactor, columns: Vec<String>) {
    let (table_name, alias) = match factor {
        TableFactor::Table { name, alias, .. } => {
            (name.0.last().and_then(|part| part.as_ident()).cloned(), alias)
        }
        TableFactor::Derived { alias, .. } => (None, alias),
        _ => return,
    };
    let name = alias
        .take()
        .map(|alias| alias.name)
        .or(table_name)
        .unwrap_or_else(|| Ident::with_quote('"', "joined"));
    let column = |name| TableAliasColumnDef { name: Ident::with_quote('"', name), data_type: None };
    *alias = Some(TableAlias {
        explicit: true,
        name,
        columns: columns.into_iter().map(column).collect(),
        at: None,
    });
}
