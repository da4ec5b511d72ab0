//! Aggregate pushdown: each partition of the scan aggregates its ids, and DataFusion merges the
//! partial results.
//!
//! ```text
//! rule         Aggregate(TableScan)  becomes  TableScan(AggregatedTable)
//! table        plans DataFusion's final aggregate over our partial one
//! exec         runs a partition; or, if the loaded columns do not suit, DataFusion's partial one
//! groups       a slot for each id of the GROUP BY column, and the batch of partial states
//! reduction    how one aggregate is computed on ids
//! accumulator  its running state in one partition
//! ```
//!
//! The partial results have a row for each id, and not for each value. So a dictionary's repeated
//! entries, or two that compare equal, are merged by DataFusion's own rules.
//!
//! The rule is a logical one because a physical rule can be added only by rebuilding the session's
//! state, which drops its prepared statements.

mod accumulator;
mod exec;
mod groups;
mod reduction;
mod rows;
mod rule;
mod table;

pub(super) use rule::AggregatePushdown;

/// The most slots of any table that is indexed by id. Each partition has its own tables. Beyond
/// this, DataFusion aggregates.
const MAX_SLOTS: usize = 1 << 17;

/// What a query wants of a scan. Columns are indices into the scan's projection.
#[derive(Clone, Debug)]
struct AggregateRequest {
    key: Option<usize>,
    aggregates: Vec<Aggregate>,
}

#[derive(Clone, Copy, Debug)]
enum Aggregate {
    /// `count(*)`.
    Rows,
    Of(Function, usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Function {
    Count,
    Sum,
    /// Its partial state is a count and a sum.
    Avg,
    Min,
    Max,
}
