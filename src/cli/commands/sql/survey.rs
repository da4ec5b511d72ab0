//! A first pass over a query, which finds the role of each name.

use std::collections::HashMap;
use std::ops::ControlFlow::{self, Continue};

use datafusion::sql::sqlparser::ast::{
    Expr, Ident, ObjectName, Query, SelectItem, SelectItemQualifiedWildcardKind, TableAlias,
    TableFactor, Visitor,
};
use datafusion::sql::sqlparser::tokenizer::Span;

/// What a name is, where it is not that of an unqualified column.
#[derive(Clone)]
pub enum NameRole {
    /// A table in a FROM clause.
    Table,
    /// A table alias, or what qualifies a column.
    Relation,
    ColumnOf(String),
    /// What `AS` calls a result.
    Alias,
    /// A column in the list after a table alias.
    Listed,
    /// A function, or a part of a name such as `information_schema.tables`.
    BuiltIn,
}

#[derive(Default)]
pub struct Survey {
    pub roles: HashMap<Span, NameRole>,
    /// Each table in a FROM clause, and the name that it goes by.
    pub sources: Vec<(Ident, Ident)>,
    /// The names that the query defines for subqueries and tables.
    pub relations: Vec<Ident>,
    pub common_tables: Vec<Ident>,
    pub all: Vec<Ident>,
}

impl Survey {
    fn mark<'i>(&mut self, idents: impl IntoIterator<Item = &'i Ident>, role: &NameRole) {
        self.roles.extend(idents.into_iter().map(|ident| (ident.span, role.clone())));
    }

    fn define(&mut self, alias: &TableAlias) {
        self.mark([&alias.name], &NameRole::Relation);
        self.mark(alias.columns.iter().map(|column| &column.name), &NameRole::Listed);
        self.relations.push(alias.name.clone());
    }
}

fn parts(name: &ObjectName) -> Vec<&Ident> {
    name.0.iter().filter_map(|part| part.as_ident()).collect()
}

impl Visitor for Survey {
    type Break = ();

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<()> {
        for table in query.with.iter().flat_map(|with| &with.cte_tables) {
            self.define(&table.alias);
            self.common_tables.push(table.alias.name.clone());
        }
        Continue(())
    }

    fn pre_visit_select(
        &mut self,
        select: &datafusion::sql::sqlparser::ast::Select,
    ) -> ControlFlow<()> {
        for item in &select.projection {
            if let SelectItem::ExprWithAlias { alias, .. } = item {
                self.mark([alias], &NameRole::Alias);
            }
            if let SelectItem::QualifiedWildcard(
                SelectItemQualifiedWildcardKind::ObjectName(name),
                _,
            ) = item
            {
                self.mark(parts(name), &NameRole::Relation);
            }
        }
        Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<()> {
        if let TableFactor::Table { alias: Some(alias), .. }
        | TableFactor::Derived { alias: Some(alias), .. } = factor
        {
            self.define(alias);
        }
        match factor {
            TableFactor::Table { name, args: Some(_), .. } => {
                self.mark(parts(name), &NameRole::BuiltIn)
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
                self.mark([table], &NameRole::Table);
                self.sources.push((table.clone(), table.clone()));
            }
            _ => self.mark(parts(name), &NameRole::BuiltIn),
        }
        Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> ControlFlow<()> {
        match expr {
            Expr::Function(function) => self.mark(parts(&function.name), &NameRole::BuiltIn),
            Expr::CompoundIdentifier(idents) if let [.., relation, column] = &idents[..] => {
                self.mark([relation], &NameRole::Relation);
                self.mark([column], &NameRole::ColumnOf(relation.value.clone()));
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
