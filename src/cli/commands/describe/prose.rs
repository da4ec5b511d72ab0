//! A description for a person.

use runpack::model::State;
use runpack::model::description::{
    Description, Formula, Measure, Relationship, Role, TableDescription,
};
use unicode_width::UnicodeWidthStr;

use super::Shown;
use crate::cli::terminal::{count, escape};

struct TextWriter {
    text: String,
    /// The column at which words wrap. Nothing wraps in a pipe, so that `grep` finds whole phrases.
    columns: Option<usize>,
}

impl TextWriter {
    fn unbroken(&mut self, indent: usize, text: &str) {
        self.text += format!("{:indent$}{}", "", escape(text)).trim_end();
        self.text.push('\n');
    }

    /// Breaks a long line between words, and indents the rest further.
    fn line(&mut self, mut indent: usize, text: &str) {
        let hanging = indent + 4;
        let mut start = 0;
        let mut end = 0;
        let mut width = indent;
        for word in text.split_inclusive(' ') {
            let word_width = escape(word.trim_end_matches(' ')).width();
            if word_width > 0
                && end > start
                && self.columns.is_some_and(|columns| width + word_width > columns)
            {
                self.unbroken(indent, &text[start..end]);
                start = end;
                indent = hanging;
                width = hanging;
            }
            end += word.len();
            width += word_width + 1;
        }
        self.unbroken(indent, &text[start..]);
    }

    /// An author's text, with its line breaks.
    fn block(&mut self, indent: usize, text: &Option<String>) {
        text.iter()
            .flat_map(|text| text.trim().lines())
            .for_each(|line| self.line(indent, &line.replace('\t', "    ")));
    }

    /// Code never wraps: the tail of a comment would read as code.
    fn code(&mut self, indent: usize, label: &str, text: Option<&str>) {
        let Some(text) = text else { return };
        format!("{label}{}", text.trim())
            .lines()
            .for_each(|line| self.unbroken(indent, &line.replace('\t', "    ")));
    }

    fn heading(&mut self, text: &str) {
        self.text.push('\n');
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

pub fn write(description: &Description, shown: &Shown<'_>, columns: Option<usize>) -> String {
    let Shown { tables, relationships, folded } = shown;
    let mut writer = TextWriter { text: String::new(), columns };
    let measures = tables.iter().map(|table| table.measures.len()).sum();
    writer.line(
        0,
        &[
            count(tables.len(), "table"),
            count(relationships.len(), "relationship"),
            count(measures, "measure"),
        ]
        .join(", "),
    );
    folded.iter().for_each(|folded| writer.line(0, &format!("Not shown: {folded}")));
    if !relationships.is_empty() {
        writer.heading("Relationships");
        relationships.iter().for_each(|link| writer.line(2, &relationship(link)));
    }
    tables.iter().for_each(|table| write_table(&mut writer, table));
    for (kind, formulas) in [("Query", &description.queries), ("Function", &description.functions)]
    {
        for Formula { name, expression, .. } in formulas {
            writer.heading(&format!("{kind} {name}"));
            writer.code(4, "", expression.as_deref());
        }
    }
    description.roles.iter().for_each(|role| write_role(&mut writer, role));
    writer.text
}

fn write_role(writer: &mut TextWriter, role: &Role) {
    writer.heading(&format!("Role {}", role.name));
    for filter in &role.filters {
        writer.line(2, &filter.table);
        writer.code(6, "", Some(&filter.expression));
    }
    for denial in &role.denied {
        writer.line(
            2,
            &match &denial.column {
                Some(column) => format!("Denied: the column {}[{column}]", denial.table),
                None => format!("Denied: the table {}", denial.table),
            },
        );
    }
}

fn write_measure(writer: &mut TextWriter, measure: &Measure) {
    let remarks = [
        when(measure.hidden, "hidden"),
        when(measure.kpi.is_some(), "KPI"),
        labelled("format", &measure.format),
        labelled("in", &measure.folder),
    ];
    writer.line(4, &remarked(&measure.name, remarks));
    writer.block(6, &measure.description);
    writer.code(8, "", measure.expression.as_deref());
    writer.code(6, "format = ", measure.format_expression.as_deref());
    if let Some(kpi) = &measure.kpi {
        for (label, dax) in
            [("target = ", &kpi.target), ("status = ", &kpi.status), ("trend = ", &kpi.trend)]
        {
            writer.code(6, label, dax.as_deref());
        }
    }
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
            when(link.date_part_only, "on the date alone"),
        ],
    )
}

fn write_table(writer: &mut TextWriter, table: &TableDescription) {
    let remarks = [
        table.rows.map(|rows| count(rows, "row")),
        when(table.hidden, "hidden"),
        unless_ready(table.state),
    ];
    writer.heading(&remarked(&format!("Table {}", table.name), remarks));
    writer.block(2, &table.description);
    let widest = table.columns.iter().map(|column| column.name.width()).max().unwrap_or(0).min(36);
    writer.section("Columns", &table.columns, |writer, column| {
        let padding = " ".repeat(widest.saturating_sub(column.name.width()));
        let typed =
            column.column_type.map(|column_type| column_type.to_string()).unwrap_or_default();
        let remarks = [
            when(column.hidden, "hidden"),
            column.part.map(|part| format!("{part:?} only").to_lowercase()),
            unless_ready(column.state),
            labelled("format", &column.format),
            labelled("sorted by", &column.sort_by),
        ];
        writer.line(4, &remarked(&format!("{}{padding}  {typed}", column.name), remarks));
        writer.block(6, &column.description);
        writer.code(8, "= ", column.expression.as_deref());
    });
    writer.section("Measures", &table.measures, write_measure);
    writer.section("Hierarchies", &table.hierarchies, |writer, hierarchy| {
        writer.line(4, &format!("{}: {}", hierarchy.name, hierarchy.levels.join(" > ")));
    });
    for (title, formulas) in [
        ("Calculation items", &table.calculation_items),
        ("Selection expressions", &table.selection_expressions),
    ] {
        writer.section(title, formulas, |writer, item| {
            writer.line(4, &item.name);
            writer.code(8, "", item.expression.as_deref());
            writer.code(6, "format = ", item.format_expression.as_deref());
        });
    }
    let source_tables = table.partitions.iter().filter_map(|partition| {
        let names = partition.source_schema.iter().chain([partition.source_table.as_ref()?]);
        Some(Vec::from_iter(names.map(String::as_str)).join("."))
    });
    writer.section("Source table", &Vec::from_iter(source_tables), |writer, name| {
        writer.line(4, name)
    });
    let sources =
        table.partitions.iter().map(|partition| &partition.query).chain([&table.expression]);
    writer.section("Source", &Vec::from_iter(sources.flatten()), |writer, text| {
        writer.code(4, "", Some(text))
    });
    writer.section("Refresh policy", table.refresh_query.as_slice(), |writer, text| {
        writer.code(4, "", Some(text))
    });
}
