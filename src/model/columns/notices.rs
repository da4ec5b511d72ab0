//! Saying why rows or values are missing, where nothing is damaged.

use super::data::ColumnData;
use super::table::Table;
use crate::error::Quoted;
use crate::model::State;

impl Table {
    /// What a person who reads these of its columns should know: that the table was never loaded,
    /// say, or that a column's formula failed. The sentences quote untrusted names, and their
    /// wording may change.
    pub fn notices<'c>(&self, columns: impl IntoIterator<Item = &'c ColumnData>) -> Vec<String> {
        let state = self.state();
        let is_empty = self.rows() == Ok(0);
        let consequence = match (state, is_empty) {
            (State::DirectQuery | State::DirectLake, true) => {
                ": its rows live on a server, so it is empty here"
            }
            (State::DirectQuery | State::DirectLake, false) => {
                ": some of its rows live on a server"
            }
            (_, true) => ", so it is empty",
            (_, false) => ", so rows may be missing",
        };
        let mut notices =
            Vec::from_iter((state != State::Ready).then(|| {
                format!("table {} {}{consequence}", Quoted(self.name()), state.predicate())
            }));
        for data in columns {
            let column = data.column();
            // Skip a column whose state only follows from the table's, which has its notice above.
            if ![State::Ready, state].contains(&column.state())
                && (state == State::Ready || !is_empty)
            {
                let which = if column.id_bounds() == Ok(None) {
                    "it is all null"
                } else {
                    "values may be missing"
                };
                notices.push(
                    column.remark(format_args!("{}, so {which}", column.state().predicate())),
                );
            }
            if let rows @ 1.. = data.rows_made_null() {
                notices.push(column.remark(format_args!(
                    "has a date that is NaN or infinite in {rows} of its rows; it is read as null"
                )));
            }
        }
        notices
    }
}
