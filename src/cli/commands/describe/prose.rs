//! A description for a person, within 80 columns.

use std::collections::HashSet;

use runpack::model::State;
use runpack::model::description::{Description, Relationship, TableDescription};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::cli::terminal::{count, escape};

const COLUMNS: usize = 80;

#[derive(Default)]
struct Page(String);

impl Page {
    /// Breaks a long line at a space where it can, and indents the rest further.
    fn line(&mut self, mut indent: usize, text: &str) {
        let (text, hanging) = (escape(text), indent + 4);
        let mut rest = text.trim_end();
        loop {
            let mut width = indent;
            let beyond = rest.char_indices().find(|(_, character)| {
                width += character.width().unwrap_or(0);
                width > COLUMNS
            });
            let end = beyond.map_or(rest.len(), |(at, _)| {
                rest[..at].rfind(' ').filter(|&space| space > at / 2).unwrap_or(at)
            });
            self.0 += format!("{:indent$}{}", "", &rest[..end]).trim_end();
            self.0.push('\n');
            (rest, indent) = (rest[end..].trim_start(), hanging);
            if rest.is_empty() {
                return;
            }
        }
    }

    /// Text that has lines of its own, as DAX and Power Query do.
    fn block(&mut self, indent: usize, text: &Option<String>) {
        text.iter()
            .flat_map(|text| text.trim().lines())
            .for_each(|line| self.line(indent, &line.replace('\t', "    ")));
    }

    fn heading(&mut self, text: &str) {
        self.0.push('\n');
        self.line(0, text);
    }

    fn section<T>(&mut self, title: &str, items: &[T], item: impl Fn(&mut Self, &T)) {
        if !items.is_empty() {
            self.line(2, title);
            items.iter().for_each(|one| item(self, one));
        }
    }
}

/// A name, with remarks in brackets if there are any.
fn remarked<const N: usize>(name: &str, remarks: [Option<String>; N]) -> String {
    match Vec::from_iter(remarks.into_iter().flatten()).join(", ") {
        none if none.is_empty() => name.into(),
        remarks => format!("{name} ({remarks})"),
    }
}

fn when(holds: bool, remark: &str) -> Option<String> {
    holds.then(|| remark.into())
}

fn labelled(label: &str, value: &Option<String>) -> Option<String> {
    value.as_ref().map(|value| format!("{label} {value}"))
}

fn unless_ready(state: Option<State>) -> Option<String> {
    state.filter(|state| *state != State::Ready).map(|state| state.to_string())
}

pub fn write(description: &Description) -> String {
    let Description { tables, relationships, queries, roles, .. } = description;
    let (automatic, tables): (Vec<_>, Vec<_>) = tables.iter().partition(|table| table.auto_date);
    let folded: HashSet<_> = automatic.iter().map(|table| &table.name).collect();
    let (to_dates, relationships): (Vec<_>, Vec<_>) = relationships
        .iter()
        .partition(|link| folded.contains(&link.from_table) || folded.contains(&link.to_table));

    let (mut page, measures) =
        (Page::default(), tables.iter().map(|table| table.measures.len()).sum());
    page.line(
        0,
        &[
            count(tables.len(), "table"),
            count(relationships.len(), "relationship"),
            count(measures, "measure"),
        ]
        .join(", "),
    );
    if !automatic.is_empty() {
        let (dates, links) =
            (count(automatic.len(), "automatic date table"), count(to_dates.len(), "relationship"));
        page.line(0, &format!("Not shown: {dates}, with {links}"));
    }
    if !relationships.is_empty() {
        page.heading("Relationships");
        relationships.into_iter().for_each(|link| page.line(2, &relationship(link)));
    }
    tables.into_iter().for_each(|table| write_table(&mut page, table));
    for query in queries {
        page.heading(&format!("Query {}", query.name));
        page.block(4, &query.expression);
    }
    for role in roles {
        page.heading(&format!("Role {}", role.name));
        for filter in &role.filters {
            page.line(2, &filter.table);
            page.block(6, &Some(filter.expression.clone()));
        }
    }
    page.0
}

fn relationship(link: &Relationship) -> String {
    remarked(
        &format!(
            "{}[{}] -> {}[{}]",
            link.from_table, link.from_column, link.to_table, link.to_column
        ),
        [
            Some(format!("{} to {}", link.from_cardinality.name(), link.to_cardinality.name())),
            when(!link.active, "inactive"),
            when(link.both_directions, "both directions"),
        ],
    )
}

fn write_table(page: &mut Page, table: &TableDescription) {
    let remarks = [
        table.rows.map(|rows| count(rows, "row")),
        when(table.hidden, "hidden"),
        unless_ready(table.state),
    ];
    page.heading(&remarked(&format!("Table {}", table.name), remarks));
    page.block(2, &table.description);
    let widest = table.columns.iter().map(|column| column.name.width()).max().unwrap_or(0).min(36);
    page.section("Columns", &table.columns, |page, column| {
        let padding = " ".repeat(widest.saturating_sub(column.name.width()));
        let typed = column.column_type.map(|own| own.to_string()).unwrap_or_default();
        let remarks = [
            when(column.hidden, "hidden"),
            unless_ready(column.state),
            labelled("format", &column.format),
            labelled("sorted by", &column.sort_by),
        ];
        page.line(4, &remarked(&format!("{}{padding}  {typed}", column.name), remarks));
        page.block(6, &column.description);
        page.block(8, &labelled("=", &column.expression.as_ref().map(|dax| dax.trim().into())));
    });
    page.section("Measures", &table.measures, |page, measure| {
        let remarks = [
            when(measure.hidden, "hidden"),
            labelled("format", &measure.format),
            labelled("in", &measure.folder),
        ];
        page.line(4, &remarked(&measure.name, remarks));
        page.block(6, &measure.description);
        page.block(8, &measure.expression);
    });
    page.section("Hierarchies", &table.hierarchies, |page, hierarchy| {
        page.line(4, &format!("{}: {}", hierarchy.name, hierarchy.levels.join(" > ")));
    });
    page.section("Calculation items", &table.calculation_items, |page, item| {
        page.line(4, &item.name);
        page.block(8, &item.expression);
    });
    let sources =
        table.partitions.iter().map(|partition| &partition.query).chain([&table.expression]);
    page.section("Source", &Vec::from_iter(sources.filter(|text| text.is_some())), |page, text| {
        page.block(4, text)
    });
}
