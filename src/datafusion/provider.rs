//! One table as a `TableProvider`.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow_schema::{Schema, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::stats::Precision;
use datafusion::common::{ColumnStatistics, Result, ScalarValue, Statistics, plan_err};
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;

use super::columns::ColumnCache;
use super::exec::ScanExec;
use super::predicate::ColumnFilter;
use super::pushdown;
use super::scan::ScanRequest;
use crate::model::{Column, Table, Text};

/// A table of a model, for DataFusion. Projections, limits and single-column filters are pushed down.
///
/// A column is loaded and [verified](crate::model::ColumnData::verify) when a query first needs it,
/// because skipping segments relies on their statistics. Its dictionary then stays in memory until
/// the provider is dropped.
#[derive(Debug)]
pub struct ModelTable {
    schema: SchemaRef,
    columns: Arc<ColumnCache>,
}

impl ModelTable {
    /// Wraps a table, and decodes nothing. One whose definition is damaged has no columns, and
    /// fails every scan.
    pub fn new(table: Table) -> Self {
        Self::with_text(table, Text::Dictionary)
    }

    /// Like [`new`](Self::new), with a choice of how text is typed. Plain text is the better one:
    /// every batch of a dictionary array carries all the column's entries, which sorts and joins
    /// copy, and on which a cast can fail. Filters are tested on ids either way.
    pub fn with_text(table: Table, text: Text) -> Self {
        // DataFusion refuses a recursive query whose parts differ in their schemas' metadata.
        let fields =
            table.schema_with(text).map(|schema| schema.fields().clone()).unwrap_or_default();
        Self {
            schema: Arc::new(Schema::new(fields)),
            columns: Arc::new(ColumnCache::new(table, text)),
        }
    }

    /// The table's [notices](Table::notices) for what queries have read of it so far.
    pub fn notices(&self) -> Vec<String> {
        self.columns.notices()
    }

    /// The index of the column that a pushed filter tests. DataFusion keeps simplifying filters
    /// after it has pushed them, so this one may have any shape, and may have become a constant.
    fn tested_column(&self, filter: &Expr) -> Result<usize> {
        match Vec::from_iter(filter.column_refs())[..] {
            [column] => Ok(self.schema.index_of(&column.name)?),
            [] if !self.schema.fields().is_empty() => Ok(0),
            _ => plan_err!("{filter} cannot be pushed down"),
        }
    }

    pub(super) fn plan_scan(
        &self,
        state: &dyn Session,
        projection: Option<&[usize]>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<ScanExec> {
        let projection =
            projection.map_or_else(|| (0..self.schema.fields().len()).collect(), Vec::from);
        self.columns.is_scanned.store(true, std::sync::atomic::Ordering::Relaxed);
        let schema = Arc::new(self.schema.project(&projection)?);
        let mut by_column = BTreeMap::<usize, Expr>::new();
        for filter in filters {
            let column = self.tested_column(filter)?;
            let joined = by_column
                .remove(&column)
                .map_or_else(|| filter.clone(), |earlier| earlier.and(filter.clone()));
            by_column.insert(column, joined);
        }
        let plan =
            |(column, filter)| ColumnFilter::plan(state, column, self.schema.field(column), filter);
        let filters = by_column.into_iter().map(plan).collect::<Result<_>>()?;
        let statistics = self.statistics_of(&projection)?;
        let rows = self.columns.table.rows()?;
        let request =
            ScanRequest { columns: self.columns.clone(), schema, projection, filters, limit };
        Ok(ScanExec::new(request, rows, statistics, state.config()))
    }

    fn statistics_of(&self, projection: &[usize]) -> crate::Result<Statistics> {
        let table = &self.columns.table;
        let columns = self.columns.table.columns()?;
        Ok(Statistics {
            num_rows: Precision::Exact(table.rows()?),
            total_byte_size: Precision::Absent,
            column_statistics: projection
                .iter()
                .map(|&index| column_statistics(&columns[index]))
                .collect(),
        })
    }
}

/// No statistic is marked exact. DataFusion would answer queries from exact ones, and so miss a
/// damaged column.
fn column_statistics(column: &Column) -> ColumnStatistics {
    let mut statistics = ColumnStatistics::new_unknown();
    // Planning is not worth decompressing a lazy model's columns for.
    if !column.has_cached_metadata() {
        return statistics;
    }
    if column.segment_infos().is_ok_and(|infos| infos.iter().all(|info| !info.has_nulls)) {
        statistics.null_count = Precision::Inexact(0);
    }
    if let Ok(Some(bounds)) = column.value_bounds() {
        let bound = |index| {
            ScalarValue::try_from_array(&bounds, index)
                .map_or(Precision::Absent, Precision::Inexact)
        };
        statistics.min_value = bound(0);
        statistics.max_value = bound(1);
    }
    statistics
}

#[async_trait]
impl TableProvider for ModelTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> Result<Vec<TableProviderFilterPushDown>> {
        let support = |filter: &&Expr| match pushdown::is_pushed(filter, &self.schema) {
            true => TableProviderFilterPushDown::Exact,
            false => TableProviderFilterPushDown::Unsupported,
        };
        Ok(filters.iter().map(support).collect())
    }

    fn statistics(&self) -> Option<Statistics> {
        self.statistics_of(&Vec::from_iter(0..self.schema.fields().len())).ok()
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&[usize]>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Arc::new(self.plan_scan(state, projection, filters, limit)?))
    }
}
