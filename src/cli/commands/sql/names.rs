//! Lets unquoted names in a query find tables and columns in any letter case.
//!
//! DataFusion is set to compare names exactly, so each unquoted name is rewritten here in the right
//! letter case. A column gets its spelling from the innermost scope that holds it. Any other name
//! gets its spelling from the model if it is there, and else from the query.

use std::collections::{BTreeSet, HashMap};
use std::ops::ControlFlow::{self, Break, Continue};

use datafusion::sql::parser::Statement as Extended;
use datafusion::sql::sqlparser::ast::{
    Ident, OrderBy, Query, Select, SelectItem, Statement, TableFactor, Visit, VisitMut, VisitorMut,
};
use runpack::model::{Model, Table};

use super::scopes::{Scope, Scopes, alike, first_select};
use super::survey::{NameRole, Survey};
use crate::cli::failure::{Failure, Outcome};

/// The statement, or the one that it explains, if it is of a kind that only reads.
pub fn readable(statement: &mut Extended) -> Option<&mut Statement> {
    use Statement::{Explain, ExplainTable, Query, ShowColumns, ShowFunctions, ShowTables};
    match statement {
        Extended::Explain(explain) => readable(&mut explain.statement),
        Extended::Statement(plain) => Some(&mut **plain).filter(|plain| {
            matches!(
                plain,
                Query(_)
                    | Explain { .. }
                    | ExplainTable { .. }
                    | ShowTables { .. }
                    | ShowColumns { .. }
                    | ShowFunctions { .. }
            )
        }),
        _ => None,
    }
}

/// Respells the statement's names. Returns the typed spelling of each result column that it changed.
pub fn resolve(statement: &mut Statement, model: &Model) -> Outcome<HashMap<String, String>> {
    let mut survey = Survey::default();
    let _ = Visit::visit(statement, &mut survey);
    let typed = aliases(statement);
    if let Break(failure) = VisitMut::visit(statement, &mut NameResolver::new(survey, model)?) {
        return Err(failure);
    }
    Ok(aliases(statement).into_iter().zip(typed).collect())
}

fn aliases(statement: &Statement) -> Vec<String> {
    let Statement::Query(query) = statement else { return Vec::new() };
    let alias = |item: &SelectItem| {
        if let SelectItem::ExprWithAlias { alias, .. } = item {
            Some(alias.value.clone())
        } else {
            None
        }
    };
    first_select(&query.body)
        .into_iter()
        .flat_map(|select| &select.projection)
        .filter_map(alias)
        .collect()
}

struct NameResolver<'m> {
    survey: Survey,
    /// The model's tables that the query reads, each with the name that it goes by.
    tables: Vec<(&'m Table, String)>,
    scopes: Scopes<'m>,
    /// For each open query, the scope of its ORDER BY.
    orderings: Vec<Scope>,
    /// The scopes that a subquery in a FROM clause may not see.
    hidden: Vec<Scope>,
}

impl<'m> NameResolver<'m> {
    fn new(survey: Survey, model: &'m Model) -> Outcome<Self> {
        let mut tables = Vec::new();
        for (name, alias) in &survey.sources {
            let is_common =
                survey.common_tables.iter().any(|common| alike(&common.value, &name.value));
            match model.table(&name.value) {
                Ok(table) => tables.push((table.columns().map(|_| table)?, alias.value.clone())),
                Err(error) if !is_common => return Err(error.into()),
                Err(_) => {}
            }
        }
        Ok(Self {
            survey,
            tables,
            scopes: Scopes::new(model),
            orderings: Vec::new(),
            hidden: Vec::new(),
        })
    }

    fn spelling(&self, ident: &Ident) -> Outcome<String> {
        let typed = ident.value.as_str();
        let columns = |relation: Option<&str>| -> BTreeSet<&str> {
            let in_scope = self.scopes.spellings(relation, typed);
            if !in_scope.is_empty() {
                return in_scope;
            }
            let tables = self
                .tables
                .iter()
                .filter(|(_, alias)| relation.is_none_or(|relation| alike(alias, relation)));
            let names = tables
                .flat_map(|(table, _)| table.columns().unwrap_or_default())
                .map(|column| column.name());
            names.filter(|name| alike(name, typed)).collect()
        };
        let (in_model, in_query) = match self.survey.roles.get(&ident.span) {
            Some(NameRole::BuiltIn) => return Ok(typed.to_lowercase()),
            Some(NameRole::Listed) => return Ok(typed.into()),
            Some(NameRole::Alias) => return Ok(self.scopes.alias_spelling(typed).into()),
            Some(NameRole::Table | NameRole::Relation) => (
                self.tables
                    .iter()
                    .map(|(table, _)| table.name())
                    .filter(|name| alike(name, typed))
                    .collect(),
                &self.survey.relations,
            ),
            Some(NameRole::ColumnOf(relation)) => (
                Some(columns(Some(relation)))
                    .filter(|spellings| !spellings.is_empty())
                    .unwrap_or_else(|| columns(None)),
                &self.survey.all,
            ),
            None => (columns(None), &self.survey.all),
        };
        match Vec::from_iter(in_model)[..] {
            [only] => Ok(only.into()),
            [] => {
                // A quoted spelling cannot change, so the unquoted ones follow it.
                let first = in_query
                    .iter()
                    .filter(|other| alike(&other.value, typed))
                    .min_by_key(|other| other.quote_style.is_none());
                Ok(first.map_or(typed, |first| &first.value).into())
            }
            ref several if several.contains(&typed) => Ok(typed.into()),
            ref several => Err(Failure::input(format_args!(
                "{typed} could be any of \"{}\"; give its exact case",
                several.join("\", \"")
            ))),
        }
    }
}

impl VisitorMut for NameResolver<'_> {
    type Break = Failure;

    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<Failure> {
        self.scopes.define(query);
        self.orderings.push(self.scopes.of_ordering(query));
        Continue(())
    }

    fn post_visit_query(&mut self, query: &mut Query) -> ControlFlow<Failure> {
        self.scopes.forget(query);
        self.orderings.pop();
        Continue(())
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<Failure> {
        select.from.iter_mut().for_each(|joined| self.scopes.align_join_keys(joined));
        self.scopes.open.push(self.scopes.within(select));
        Continue(())
    }

    fn post_visit_select(&mut self, _: &mut Select) -> ControlFlow<Failure> {
        self.scopes.open.pop();
        Continue(())
    }

    fn pre_visit_order_by(&mut self, _: &mut OrderBy) -> ControlFlow<Failure> {
        self.scopes.open.push(self.orderings.last().cloned().unwrap_or_default());
        Continue(())
    }

    fn post_visit_order_by(&mut self, _: &mut OrderBy) -> ControlFlow<Failure> {
        self.scopes.open.pop();
        Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &mut TableFactor) -> ControlFlow<Failure> {
        if let TableFactor::Derived { lateral: false, .. } = factor {
            self.hidden.push(self.scopes.open.pop().unwrap_or_default());
        }
        Continue(())
    }

    fn post_visit_table_factor(&mut self, factor: &mut TableFactor) -> ControlFlow<Failure> {
        if let TableFactor::Derived { lateral: false, .. } = factor {
            self.scopes.open.extend(self.hidden.pop());
        }
        Continue(())
    }

    fn pre_visit_ident(&mut self, ident: &mut Ident) -> ControlFlow<Failure> {
        if ident.quote_style.is_none() {
            ident.value = self.spelling(ident).map_or_else(Break, Continue)?;
        }
        Continue(())
    }
}
