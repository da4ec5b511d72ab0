//! Whether the rows of an SQLite catalog's tables and columns are in the file.

use std::collections::HashMap;

use super::rows::{Row, Rows};
use crate::error::Result;
use crate::model::State;
use crate::model::errors::Errors;
use crate::model::sqlite::Database;

/// A partition's type.
const CALCULATED: i64 = 2;
/// A partition's modes.
const DIRECT_QUERY: i64 = 1;
const AS_THE_MODEL: i64 = 2;
const DIRECT_LAKE: i64 = 5;

pub(super) fn table_states(
    database: &Database,
    tables: &Rows,
    damage: &mut Errors,
) -> Result<HashMap<i64, State>> {
    let partitions = database.rows_if_any("Partition", &["TableID", "Mode", "State", "Type"])?;
    let default_mode = match database.rows_if_any("Model", &["DefaultMode"])?.iter().next() {
        Some((_, model)) => model.optional_integer("DefaultMode")?,
        None => None,
    };
    let mut states = HashMap::new();
    for (table, table_partitions) in
        partitions.by_table(tables, |row| format!("partition {}", row.id), damage)
    {
        let state = damage.keep("the catalog", table_state(&table_partitions, default_mode));
        states.insert(table, state.unwrap_or(State::Unknown));
    }
    Ok(states)
}

pub(super) fn state_of(row: &Row) -> Result<State> {
    Ok(match row.optional_integer("State")? {
        Some(3) => State::NeverLoaded,
        Some(4) => State::NotCalculated,
        Some(5..=7 | 9) => State::Failed,
        Some(8) => State::PartlyLoaded,
        _ => State::Ready,
    })
}

fn table_state(partitions: &[&Row], default_mode: Option<i64>) -> Result<State> {
    let state = |partition: &&Row| {
        let mode = match partition.optional_integer("Mode")? {
            // The rows of a calculated table are always in the model.
            Some(AS_THE_MODEL) if partition.integer("Type") != Ok(CALCULATED) => default_mode,
            mode => mode,
        };
        match mode {
            Some(DIRECT_QUERY) => Ok(State::DirectQuery),
            Some(DIRECT_LAKE) => Ok(State::DirectLake),
            _ => state_of(partition),
        }
    };
    let states = partitions.iter().map(state).collect::<Result<Vec<_>>>()?;
    let mut by_severity = [State::DirectQuery, State::DirectLake, State::Failed].into_iter();
    Ok(by_severity.find(|state| states.contains(state)).unwrap_or(match &states[..] {
        [] => State::Ready,
        [first, rest @ ..] if rest.iter().all(|other| other == first) => *first,
        _ => State::PartlyLoaded,
    }))
}
