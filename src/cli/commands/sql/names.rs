//! Lets unquoted names in a query find tables and columns in any letter case.
//!
//! DataFusion is set to compare names exactly. So all unquoted names that differ only in case get one
//! spelling here: the model's if it has one, else the query's own. That needs no knowledge of scopes.

use std::collections::{BTreeSet, HashMap};
use std::ops::ControlFlow::{self, Break, Continue};

use datafusion::sql::parser::Statement as Extended;
use datafusion::sql::sqlparser::ast::{
    Expr, Ident, ObjectName, Query, SelectItem, SelectItemQualifiedWildcardKind, SetExpr,
    Statement, TableFactor, Visit, VisitMut, Visitor, VisitorMut,
};
use datafusion::sql::sqlparser::tokenizer::Span;
use runpack::model::{Model, Table};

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
    if let Break(failure) = VisitMut::visit(statement, &mut Speller::new(survey, model)?) {
        return Err(failure);
    }
    Ok(aliases(statement).into_iter().zip(typed).collect())
}

fn aliases(statement: &Statement) -> Vec<String> {
    let Statement::Query(query) = statement else { return Vec::new() };
    let mut body = &*query.body;
    while let SetExpr::SetOperation { left, .. } = body {
        body = left;
    }
    let alias = |item: &SelectItem| {
        if let SelectItem::ExprWithAlias { alias, .. } = item {
            Some(alias.value.clone())
        } else {
            None
        }
    };
    body.as_select().into_iter().flat_map(|select| &select.projection).filter_map(alias).collect()
}

/// What a name is, where it is not that of an unqualified column.
#[derive(Clone)]
enum Role {
    /// A table in a FROM clause.
    Source,
    /// A table alias, or what qualifies a column.
    Relation,
    ColumnOf(String),
    /// A function, or a part of a name such as `information_schema.tables`.
    BuiltIn,
}

#[derive(Default)]
struct Survey {
    roles: HashMap<Span, Role>,
    /// Each table in a FROM clause, and the name that it goes by.
    sources: Vec<(Ident, Ident)>,
    /// The query's own names for subqueries and tables.
    relations: Vec<Ident>,
    common_tables: Vec<Ident>,
    all: Vec<Ident>,
}

impl Survey {
    fn mark<'i>(&mut self, idents: impl IntoIterator<Item = &'i Ident>, role: &Role) {
        self.roles.extend(idents.into_iter().map(|ident| (ident.span, role.clone())));
    }

    fn define(&mut self, relation: &Ident) {
        self.mark([relation], &Role::Relation);
        self.relations.push(relation.clone());
    }
}

fn parts(name: &ObjectName) -> Vec<&Ident> {
    name.0.iter().filter_map(|part| part.as_ident()).collect()
}

impl Visitor for Survey {
    type Break = ();

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<()> {
        for table in query.with.iter().flat_map(|with| &with.cte_tables) {
            self.define(&table.alias.name);
            self.common_tables.push(table.alias.name.clone());
        }
        Continue(())
    }

    fn pre_visit_select(
        &mut self,
        select: &datafusion::sql::sqlparser::ast::Select,
    ) -> ControlFlow<()> {
        for item in &select.projection {
            if let SelectItem::QualifiedWildcard(
                SelectItemQualifiedWildcardKind::ObjectName(name),
                _,
            ) = item
            {
                self.mark(parts(name), &Role::Relation);
            }
        }
        Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<()> {
        if let TableFactor::Table { alias: Some(alias), .. }
        | TableFactor::Derived { alias: Some(alias), .. } = factor
        {
            self.define(&alias.name);
        }
        match factor {
            TableFactor::Table { name, args: Some(_), .. } => {
                self.mark(parts(name), &Role::BuiltIn)
            }
            TableFactor::Table { name, alias: Some(alias), .. } if name.0.len() == 1 => {
                self.sources.extend(
                    parts(name).into_iter().map(|table| (table.clone(), alias.name.clone())),
                );
            }
            _ => {}
        }
        Continue(())
    }

    fn pre_visit_relation(&mut self, name: &ObjectName) -> ControlFlow<()> {
        match parts(name)[..] {
            [table] if !self.roles.contains_key(&table.span) => {
                self.mark([table], &Role::Source);
                self.sources.push((table.clone(), table.clone()));
            }
            _ => self.mark(parts(name), &Role::BuiltIn),
        }
        Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> ControlFlow<()> {
        match expr {
            Expr::Function(function) => self.mark(parts(&function.name), &Role::BuiltIn),
            Expr::CompoundIdentifier(idents) if let [.., relation, column] = &idents[..] => {
                self.mark([relation], &Role::Relation);
                self.mark([column], &Role::ColumnOf(relation.value.clone()));
            }
            _ => {}
        }
        Continue(())
    }

    fn pre_visit_ident(&mut self, ident: &Ident) -> ControlFlow<()> {
        self.all.push(ident.clone());
        Continue(())
    }
}

struct Speller<'m> {
    survey: Survey,
    /// The model's tables that the query reads, each with the name that it goes by.
    tables: Vec<(&'m Table, String)>,
}

fn alike(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

impl<'m> Speller<'m> {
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
        Ok(Self { survey, tables })
    }

    fn spelling(&self, ident: &Ident) -> Outcome<String> {
        let typed = ident.value.as_str();
        let columns = |relation: Option<&str>| -> BTreeSet<&str> {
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
            Some(Role::BuiltIn) => return Ok(typed.to_lowercase()),
            Some(Role::Source | Role::Relation) => (
                self.tables
                    .iter()
                    .map(|(table, _)| table.name())
                    .filter(|name| alike(name, typed))
                    .collect(),
                &self.survey.relations,
            ),
            Some(Role::ColumnOf(relation)) => (
                Some(columns(Some(relation)))
                    .filter(|own| !own.is_empty())
                    .unwrap_or_else(|| columns(None)),
                &self.survey.all,
            ),
            None => (columns(None), &self.survey.all),
        };
        match Vec::from_iter(in_model)[..] {
            [only] => Ok(only.into()),
            [] => {
                // A quoted spelling cannot change, so the unquoted ones follow it.
                let own = in_query
                    .iter()
                    .filter(|other| alike(&other.value, typed))
                    .min_by_key(|other| other.quote_style.is_none());
                Ok(own.map_or(typed, |own| &own.value).into())
            }
            ref several if several.contains(&typed) => Ok(typed.into()),
            ref several => Err(Failure::input(format_args!(
                "{typed} could be any of \"{}\"; give its exact case",
                several.join("\", \"")
            ))),
        }
    }
}

impl VisitorMut for Speller<'_> {
    type Break = Failure;

    fn pre_visit_ident(&mut self, ident: &mut Ident) -> ControlFlow<Failure> {
        if ident.quote_style.is_none() {
            ident.value = self.spelling(ident).map_or_else(Break, Continue)?;
        }
        Continue(())
    }
}
