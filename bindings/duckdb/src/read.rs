//! `runpack_read(path, table)`.
//!
//! Threads take *morsels*, which are ranges of rows, in order. Where DuckDB promises an order it
//! uses one thread, because the C API has no way to number the morsels.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use runpack::model::{self, Currency, Dates, Table};

use crate::api::{Bind, Chunk, Dictionary, Result, TableFunction, Type, vector_size};
use crate::cache::Cache;
use crate::column::{Column, sql_type};
use crate::files::{File, Files, SchemaMismatch, in_file};
use crate::lock::lock;
use crate::open::OpenModel;

/// How many vectors a thread takes at a time.
const MORSEL_VECTORS: usize = 32;

/// The C API does not pass a `LIMIT` on. So a large dictionary is decoded only once a scan goes
/// past this many rows.
const FIRST_ROWS: usize = 1 << 14;

pub struct Read(pub Arc<Cache>);

pub struct Plan {
    files: Files,
    table: String,
    currency: Currency,
    columns: Vec<(String, Type)>,
    rows: usize,
}

/// One model's share of a scan.
struct LoadedModel {
    path: String,
    open: Arc<OpenModel>,
    /// One for each vector.
    sources: Vec<VectorSource>,
}

#[derive(Clone)]
enum VectorSource {
    Column(Arc<Column>),
    Path(Arc<Dictionary>),
    Nothing,
}

impl LoadedModel {
    fn has_deferred(&self) -> bool {
        self.sources
            .iter()
            .any(|source| matches!(source, VectorSource::Column(column) if column.is_deferred()))
    }

    fn with_dictionaries(&self) -> Result<Self> {
        let decode = |source: &VectorSource| match source {
            VectorSource::Column(column) if column.is_deferred() => {
                self.open.columns.decode(column).map(VectorSource::Column)
            }
            other => Ok(other.clone()),
        };
        let sources: Vec<_> = self.sources.par_iter().map(decode).collect();
        let sources = sources.into_iter().collect::<Result<_>>()?;
        Ok(Self { path: self.path.clone(), open: self.open.clone(), sources })
    }
}

/// Rows of one model.
#[derive(Default)]
pub struct Morsel {
    loaded: Option<Arc<LoadedModel>>,
    rows: Range<usize>,
}

pub struct Scan {
    files: Vec<File>,
    columns: Vec<usize>,
    /// The index of the next file, and the rows that no thread has taken yet.
    unread: Mutex<(usize, Morsel)>,
}

fn columns_of(table: &Table) -> Result<Vec<(String, Type)>> {
    // This fails if a read error has left a type undecided.
    table.schema()?;
    table.columns()?.iter().map(|column| Ok((column.name().into(), sql_type(column)?))).collect()
}

/// DuckDB ignores case, so a name that differs from an earlier one only in that gets a number.
fn distinct<'n>(names: impl Iterator<Item = &'n str> + Clone) -> Vec<String> {
    let originals: HashSet<_> = names.clone().map(str::to_ascii_lowercase).collect();
    let mut taken = HashSet::new();
    let distinct = |name: &str| {
        let mut candidates = (1..).map(|number| format!("{name}_{number}"));
        if !name.is_empty() && taken.insert(name.to_ascii_lowercase()) {
            return name.to_owned();
        }
        let is_free = |other: &String| {
            !originals.contains(&other.to_ascii_lowercase())
                && taken.insert(other.to_ascii_lowercase())
        };
        candidates.find(is_free).unwrap_or_default()
    };
    names.map(distinct).collect()
}

fn is_typed(sql_type: Type) -> bool {
    matches!(sql_type, Type::Date | Type::Time)
}

/// The column as a date or a time. If it is neither, its model is still intact, and so is never
/// skipped.
fn typed_as(planned: Type, table: &Table, column: &model::Column) -> Result<model::Column> {
    let typed = column.with_types(Currency::Decimal, Dates::Typed);
    if sql_type(&typed)? == planned {
        return Ok(typed);
    }
    // Damage is the other reason for which it keeps its type.
    table.load(column)?;
    Err(format!(
        "table \"{:.200}\", column \"{:.200}\" is a {} under dates := 'typed', unlike the first model's; leave that option out",
        table.name(),
        column.name(),
        typed.column_type()
    )
    .into())
}

impl Read {
    fn load(plan: &Plan, open: &Arc<OpenModel>, path: &str, wanted: &[usize]) -> Result<Morsel> {
        let model = open.model()?;
        let table = model.table(&plan.table)?;
        let all_columns = table.columns()?;
        let find = |(name, planned): &(String, Type)| {
            let index = all_columns.iter().position(|column| column.name() == name)?;
            let column = all_columns[index].with_types(plan.currency, Dates::Timestamp);
            let stored = if is_typed(*planned) { Type::Timestamp } else { *planned };
            (sql_type(&column).ok()? == stored).then_some((index, column))
        };
        let matched: Option<Vec<(usize, model::Column)>> = plan.columns.iter().map(find).collect();
        let mut matched =
            matched.filter(|matched| matched.len() == all_columns.len()).ok_or_else(|| {
                SchemaMismatch(format!(
                    "table \"{:.200}\" has other columns than the query was planned with",
                    table.name()
                ))
            })?;
        if plan.files.skips_bad {
            open.verify(table)?;
        }
        // A column that could be a date is a timestamp if the first model's is.
        for ((_, column), (_, planned)) in matched.iter_mut().zip(&plan.columns) {
            if is_typed(*planned) {
                *column = typed_as(*planned, table, column)?;
            }
        }
        let stored = Vec::from_iter(wanted.iter().filter_map(|&column| matched.get(column)));
        let mut stored = open.columns.get(table, &stored, FIRST_ROWS)?.into_iter();
        let mut sources = Vec::new();
        for column in wanted {
            sources.push(match column.cmp(&matched.len()) {
                Ordering::Less => stored.next().map_or(VectorSource::Nothing, VectorSource::Column),
                Ordering::Equal => {
                    let paths = [Some(path.as_bytes())].into_iter();
                    VectorSource::Path(Dictionary::new(Type::Varchar, paths)?.into())
                }
                Ordering::Greater => VectorSource::Nothing,
            });
        }
        Ok(Morsel {
            loaded: Some(Arc::new(LoadedModel { path: path.into(), open: open.clone(), sources })),
            rows: 0..table.rows()?,
        })
    }

    /// The next morsel, which is empty at the end.
    fn take(&self, plan: &Plan, scan: &Scan) -> Result<Morsel> {
        let (next_file, unread) = &mut *lock(&scan.unread);
        while unread.rows.is_empty()
            && let Some(file) = scan.files.get(*next_file)
        {
            *next_file += 1;
            let load = |open: &Arc<OpenModel>| Self::load(plan, open, &file.path, &scan.columns);
            *unread = plan.files.with_model(file, &self.0, load)?.unwrap_or_default();
        }
        let mut len = MORSEL_VECTORS * vector_size();
        if let Some(loaded) = &mut unread.loaded
            && loaded.has_deferred()
            && !unread.rows.is_empty()
        {
            if unread.rows.start == 0 {
                len = FIRST_ROWS;
            } else {
                let decode =
                    || plan.files.on_threads(&loaded.open, &self.0, || loaded.with_dictionaries());
                *loaded = Arc::new(in_file(&loaded.path, decode)?);
            }
        }
        let rows = unread.rows.start..unread.rows.end.min(unread.rows.start + len);
        unread.rows.start = rows.end;
        Ok(Morsel { loaded: unread.loaded.clone(), rows })
    }
}

impl TableFunction for Read {
    const MORE_STRINGS: usize = 1;
    const NAMED_STRINGS: &[&str] = &["currency", "dates"];

    type Plan = Plan;
    type Scan = Scan;
    type Local = Morsel;

    fn bind(&self, bind: &mut Bind) -> Result<Plan> {
        let files = Files::bind(bind)?;
        let name = bind.string(1, "table's name")?;
        let currency =
            bind.named_string("currency").map_or(Ok(Currency::Decimal), |word| word.parse())?;
        let dates = bind.named_string("dates").map_or(Ok(Dates::Timestamp), |word| word.parse())?;
        let listed = files.list()?;
        let first = listed.iter().find_map(|file| {
            let plan = |open: &Arc<OpenModel>| {
                let table = open.model()?.table(&name)?.with_types(currency, dates);
                if table.columns()?.is_empty() {
                    return Err(SchemaMismatch(format!(
                        "table \"{:.200}\" has no columns",
                        table.name()
                    ))
                    .into());
                }
                if files.skips_bad {
                    open.verify(&table)?;
                }
                files.keep_for_first_run(file, open);
                Ok((columns_of(&table)?, table.rows()?))
            };
            files.with_model(file, &self.0, plan).transpose()
        });
        let (columns, rows) = first.ok_or_else(|| {
            format!("none of the files has a table \"{name}\" that can be read")
        })??;
        let all = columns
            .iter()
            .map(|(name, duck_type)| (name.as_str(), *duck_type))
            .chain(files.wants_names.then_some(("filename", Type::Varchar)));
        for (name, (_, duck_type)) in distinct(all.clone().map(|(name, _)| name)).iter().zip(all) {
            bind.add_column(name, duck_type);
        }
        // The other models are not opened just to count.
        let rows = rows.saturating_mul(listed.len());
        bind.expect_rows(rows);
        Ok(Plan { files, table: name, currency, columns, rows })
    }

    fn start(&self, plan: &Plan, columns: &[usize]) -> Result<(Scan, usize)> {
        let files = plan.files.list()?;
        let threads = plan.rows.div_ceil(MORSEL_VECTORS * vector_size()).max(files.len());
        Ok((Scan { files, columns: columns.into(), unread: Mutex::default() }, threads))
    }

    fn next(
        &self,
        plan: &Plan,
        scan: &Scan,
        morsel: &mut Morsel,
        chunk: &mut Chunk<'_>,
    ) -> Result<usize> {
        if morsel.rows.is_empty() {
            *morsel = self.take(plan, scan)?;
        }
        let rows = morsel.rows.start..morsel.rows.end.min(morsel.rows.start + vector_size());
        let Some(loaded) = morsel.loaded.as_ref().filter(|_| !rows.is_empty()) else {
            return Ok(0);
        };
        for (source, vector) in loaded.sources.iter().zip(chunk) {
            match (source, vector) {
                (VectorSource::Column(column), Some(vector)) => {
                    in_file(&loaded.path, || column.write(rows.clone(), vector))?
                }
                (VectorSource::Path(path), Some(vector)) => {
                    vector.refer_to(path, rows.len(), |keys| {
                        keys.fill(0);
                        true
                    });
                }
                _ => {}
            }
        }
        morsel.rows.start = rows.end;
        Ok(rows.len())
    }
}
