//! A project's description. Its definition says what the model is, and its cache only holds the rows.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::draft::Draft;
use super::template;
use super::tmdl::TmdlReader;
use super::types::TableDescription;
use crate::error::Result;
use crate::model::discover::project::{Definition, Project};
use crate::model::discover::text;
use crate::model::errors::location;
use crate::model::{Options, Table};

/// The most differences that a notice names.
const MAX_NAMED: usize = 5;

pub(super) fn read<'o>(project: &Project, options: &'o Options) -> Result<Draft<'o>> {
    let name =
        |path: &Path| path.strip_prefix(&project.folder).unwrap_or(path).display().to_string();
    let with_text = |path: &Path, work: &mut dyn FnMut(&str) -> Result<()>| {
        let text = text::read(path, options.max_description_bytes).and_then(|bytes| {
            options.check_description(bytes.len() as u64).and_then(|_| text::decode(&bytes))
        });
        text.and_then(|text| work(&text)).map_err(|error| error.within(name(path)))
    };
    let mut draft = Draft::new(options);
    match &project.definition {
        Definition::None => {}
        Definition::Json(path) => with_text(path, &mut |json| template::read(json, &mut draft))?,
        Definition::Tmdl(paths) => {
            let mut reader = TmdlReader::new(options);
            for path in paths {
                with_text(path, &mut |text| {
                    let notice = text.trim().is_empty().then(|| format!("{} is empty", name(path)));
                    draft.description.notices.extend(notice);
                    reader.add(&name(path), text)
                })?;
            }
            let (model, notices) = reader.finish();
            draft.description.notices.extend(notices);
            template::read_model(&model, &mut draft);
        }
    }
    Ok(draft)
}

/// A notice, if the definition and the cache differ in their tables or columns.
pub(super) fn staleness(defined: &[TableDescription], cached: &[Table]) -> Option<String> {
    fn named<'n>(names: impl Iterator<Item = &'n str>) -> BTreeSet<&'n str> {
        names.collect()
    }
    let by_name: HashMap<_, _> = cached.iter().map(|table| (table.name(), table)).collect();
    let tables =
        [named(defined.iter().map(|table| &*table.name)), named(cached.iter().map(Table::name))];
    let only_in = |sides: &[BTreeSet<&str>; 2], what, owner: &str| {
        [0, 1].map(|side| {
            Vec::from_iter(
                sides[side].difference(&sides[1 - side]).map(|name| location(what, name) + owner),
            )
        })
    };
    let mut only = only_in(&tables, "table", "");
    for table in defined {
        let Some(Ok(stored)) = by_name.get(&*table.name).map(|stored| stored.columns()) else {
            continue;
        };
        let columns = [
            named(table.columns.iter().map(|column| &*column.name)),
            named(stored.iter().map(|column| column.name())),
        ];
        let more = only_in(&columns, "column", &location(" of", &table.name));
        only.iter_mut().zip(more).for_each(|(only, more)| only.extend(more));
    }
    let listed = |(names, side): (&Vec<String>, &str)| {
        let (named, rest) = names.split_at(names.len().min(MAX_NAMED));
        let more =
            if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        (!names.is_empty()).then(|| format!("only the {side} has {}{more}", named.join(", ")))
    };
    let sides = Vec::from_iter(only.iter().zip(["definition", "cache"]).filter_map(listed));
    (!sides.is_empty()).then(|| {
        format!("the project's cache is stale, and the rows come from it: {}; refresh and save it in Power BI Desktop", sides.join("; "))
    })
}
