//! The scan as an execution plan: partitions, streams, statistics and `EXPLAIN`.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics, internal_datafusion_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType, SchedulingType};
use datafusion::physical_plan::metrics::{
    BaselineMetrics, Count, ExecutionPlanMetricsSet, MetricBuilder, MetricsSet,
};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, Partitioning, PlanProperties, StatisticsArgs,
};
use datafusion::prelude::SessionConfig;

use super::prepared::PreparedOnce;
use super::scan::{Scan, ScanRequest, ScanStep};

/// A filter takes this many batches' worth of rows at a time, so that its batches are not tiny.
const FILTERED_BATCHES: usize = 8;

/// A request, and its scan once a partition has prepared it.
#[derive(Clone)]
pub(super) struct SharedScan {
    pub(super) request: Arc<ScanRequest>,
    prepared: Arc<PreparedOnce<Scan>>,
}

impl SharedScan {
    pub(super) async fn prepared(&self) -> Result<Arc<Scan>> {
        let request = self.request.clone();
        self.prepared.get(move || Scan::prepare(request)).await
    }
}

pub(super) struct ScanExec {
    pub(super) scan: SharedScan,
    partitions: Vec<Range<usize>>,
    statistics: Statistics,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

impl ScanExec {
    pub(super) fn new(
        request: ScanRequest,
        rows: usize,
        statistics: Statistics,
        config: &SessionConfig,
    ) -> Self {
        // Without a filter, the first rows satisfy a limit.
        let rows = request
            .limit
            .filter(|_| request.filters.is_empty())
            .map_or(rows, |limit| limit.min(rows));
        let count = config.target_partitions().min(rows.div_ceil(config.batch_size())).max(1);
        let start = |partition: usize| rows / count * partition + (rows % count).min(partition);
        let equivalences = EquivalenceProperties::new(request.schema.clone());
        let properties = PlanProperties::new(
            equivalences,
            Partitioning::UnknownPartitioning(count),
            EmissionType::Incremental,
            Boundedness::Bounded,
        );
        Self {
            scan: SharedScan { request: Arc::new(request), prepared: PreparedOnce::new() },
            partitions: (0..count)
                .map(|partition| start(partition)..start(partition + 1))
                .collect(),
            statistics,
            properties: Arc::new(properties.with_scheduling_type(SchedulingType::Cooperative)),
            metrics: ExecutionPlanMetricsSet::new(),
        }
    }

    pub(super) fn rows_of(&self, partition: usize) -> Result<Range<usize>> {
        self.partitions
            .get(partition)
            .cloned()
            .ok_or_else(|| internal_datafusion_err!("there is no partition {partition}"))
    }
}

impl ExecutionPlan for ScanExec {
    fn name(&self) -> &str {
        "RunpackScanExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        Vec::new()
    }

    fn with_new_children(
        self: Arc<Self>,
        _: Vec<Arc<dyn ExecutionPlan>>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(self)
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        self.scan.request.filters.iter().try_fold(TreeNodeRecursion::Continue, |next, filter| {
            next.visit_sibling(|| visit(&filter.physical))
        })
    }

    fn execute(
        &self,
        partition: usize,
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let reader = PartitionReader {
            scan: self.scan.clone(),
            unread: self.rows_of(partition)?,
            wanted: self.scan.request.limit.unwrap_or(usize::MAX),
            batch_rows: context.session_config().batch_size(),
            ready: RecordBatch::new_empty(self.schema()),
            baseline: BaselineMetrics::new(&self.metrics, partition),
            skipped_rows: MetricBuilder::new(&self.metrics).counter("skipped_rows", partition),
        };
        let batches = futures::stream::try_unfold(reader, async |mut reader| {
            Ok(reader.next().await?.map(|batch| (batch, reader)))
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }

    fn statistics_from_inputs(
        &self,
        _: &[Arc<Statistics>],
        arguments: &StatisticsArgs,
    ) -> Result<Arc<Statistics>> {
        let rows = match arguments.partition() {
            Some(partition) => self.rows_of(partition)?.len(),
            None => self.partitions.iter().map(Range::len).sum(),
        };
        let num_rows = if self.scan.request.filters.is_empty() {
            Precision::Exact(rows)
        } else {
            Precision::Inexact(rows)
        };
        Ok(Arc::new(Statistics { num_rows, ..self.statistics.clone() }))
    }
}

impl ScanExec {
    /// Writes its line of `EXPLAIN`, with `more` at the end.
    pub(super) fn explain(
        &self,
        more: &[String],
        format: DisplayFormatType,
        f: &mut fmt::Formatter<'_>,
    ) -> fmt::Result {
        let ScanRequest { columns, schema, filters, limit, .. } = &*self.scan.request;
        let projection: Vec<&str> =
            schema.fields().iter().map(|field| field.name().as_str()).collect();
        let filters: Vec<String> =
            filters.iter().map(|filter| filter.logical.to_string()).collect();
        let mut parts = vec![
            format!("table={}", columns.table.name()),
            format!("partitions={}", self.partitions.len()),
            format!("projection=[{}]", projection.join(", ")),
        ];
        if !filters.is_empty() {
            parts.push(format!("filters=[{}]", filters.join(", ")));
        }
        parts.extend(limit.map(|limit| format!("limit={limit}")));
        parts.extend_from_slice(more);
        match format {
            DisplayFormatType::TreeRender => f.write_str(&parts.join("\n")),
            _ => write!(f, "{}: {}", self.name(), parts.join(", ")),
        }
    }
}

impl DisplayAs for ScanExec {
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.explain(&[], format, f)
    }
}

impl fmt::Debug for ScanExec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_as(DisplayFormatType::Verbose, f)
    }
}

/// One partition's stream.
struct PartitionReader {
    scan: SharedScan,
    unread: Range<usize>,
    /// What is left of the limit.
    wanted: usize,
    batch_rows: usize,
    /// Decoded rows that have not been handed over yet.
    ready: RecordBatch,
    baseline: BaselineMetrics,
    skipped_rows: Count,
}

impl PartitionReader {
    async fn next(&mut self) -> Result<Option<RecordBatch>> {
        let scan = self.scan.prepared().await?;
        let window = self.batch_rows.saturating_mul(if self.scan.request.filters.is_empty() {
            1
        } else {
            FILTERED_BATCHES
        });
        while self.ready.num_rows() == 0 && self.wanted > 0 && !self.unread.is_empty() {
            // A step takes microseconds, so yielding between steps is often enough.
            tokio::task::coop::consume_budget().await;
            let _timer = self.baseline.elapsed_compute().timer();
            self.unread.start += match scan.step(self.unread.clone(), window)? {
                ScanStep::Skipped { rows } => {
                    self.skipped_rows.add(rows);
                    rows
                }
                ScanStep::Filtered(filtered) => {
                    self.ready = scan.read(&filtered)?;
                    filtered.rows.len()
                }
            };
        }
        let rows = self.ready.num_rows().min(self.batch_rows).min(self.wanted);
        let batch = (rows > 0).then(|| self.ready.slice(0, rows));
        self.ready = self.ready.slice(rows, self.ready.num_rows() - rows);
        self.wanted -= rows;
        self.baseline.record_output(rows);
        Ok(batch)
    }
}
