//! The scan as an execution plan: partitions, streams, statistics and `EXPLAIN`.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arrow_array::RecordBatch;
use datafusion::common::runtime::SpawnedTask;
use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{DataFusionError, Result, Statistics, internal_datafusion_err};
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

use super::scan::{Scan, ScanRequest, ScanStep};

/// A filter takes this many batches' worth of rows at a time, so that its batches are not tiny.
const FILTERED_BATCHES: usize = 8;

type SharedScan = Arc<PreparedOnce>;

/// The scan that a plan's partitions share. A transient error is not kept, since a plan may run again.
#[derive(Default)]
struct PreparedOnce {
    outcome: OnceLock<crate::Result<Arc<Scan>>>,
    preparing: Mutex<()>,
}

impl PreparedOnce {
    fn get_or_prepare(&self, request: Arc<ScanRequest>) -> crate::Result<Arc<Scan>> {
        let _preparing = self.preparing.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(outcome) = self.outcome.get() {
            return outcome.clone();
        }
        match Scan::prepare(request).map(Arc::new) {
            Err(error) if error.is_transient() => Err(error),
            outcome => self.outcome.get_or_init(|| outcome).clone(),
        }
    }
}

pub(super) struct ScanExec {
    request: Arc<ScanRequest>,
    scan: SharedScan,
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
            request: Arc::new(request),
            scan: SharedScan::default(),
            partitions: (0..count)
                .map(|partition| start(partition)..start(partition + 1))
                .collect(),
            statistics,
            properties: Arc::new(properties.with_scheduling_type(SchedulingType::Cooperative)),
            metrics: ExecutionPlanMetricsSet::new(),
        }
    }

    fn rows_of(&self, partition: usize) -> Result<Range<usize>> {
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
        self.request.filters.iter().try_fold(TreeNodeRecursion::Continue, |next, filter| {
            next.visit_sibling(|| visit(&filter.physical))
        })
    }

    fn execute(
        &self,
        partition: usize,
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let reader = PartitionReader {
            request: self.request.clone(),
            scan: self.scan.clone(),
            unread: self.rows_of(partition)?,
            wanted: self.request.limit.unwrap_or(usize::MAX),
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
        let num_rows = if self.request.filters.is_empty() {
            Precision::Exact(rows)
        } else {
            Precision::Inexact(rows)
        };
        Ok(Arc::new(Statistics { num_rows, ..self.statistics.clone() }))
    }
}

impl DisplayAs for ScanExec {
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ScanRequest { columns, schema, filters, limit, .. } = &*self.request;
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
        match format {
            DisplayFormatType::TreeRender => f.write_str(&parts.join("\n")),
            _ => write!(f, "{}: {}", self.name(), parts.join(", ")),
        }
    }
}

impl fmt::Debug for ScanExec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_as(DisplayFormatType::Verbose, f)
    }
}

/// One partition's stream.
struct PartitionReader {
    request: Arc<ScanRequest>,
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
        let scan = self.prepared().await?;
        let window = self.batch_rows.saturating_mul(if self.request.filters.is_empty() {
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
                ScanStep::Read { rows, batch } => {
                    self.ready = batch;
                    rows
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

    /// Dictionaries can take long to decode and to test, so that happens off the runtime's threads.
    async fn prepared(&self) -> Result<Arc<Scan>> {
        if let Some(scan) = self.scan.outcome.get() {
            return Ok(scan.clone()?);
        }
        let scan = self.scan.clone();
        let request = self.request.clone();
        let task = SpawnedTask::spawn_blocking(move || scan.get_or_prepare(request));
        Ok(task
            .join_unwind()
            .await
            .map_err(|error| DataFusionError::ExecutionJoin(Box::new(error)))??)
    }
}
