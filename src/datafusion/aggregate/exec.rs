//! The scan and its partial aggregate as one execution plan.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics};
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::aggregates::AggregateExec;
use datafusion::physical_plan::metrics::{
    BaselineMetrics, Count, ExecutionPlanMetricsSet, MetricBuilder, MetricsSet,
};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties, StatisticsArgs, StatisticsContext,
};
use futures::stream::{BoxStream, StreamExt, TryStreamExt};

use super::AggregateRequest;
use super::groups::{Grouping, Groups};
use crate::datafusion::exec::ScanExec;
use crate::datafusion::prepared::PreparedOnce;
use crate::datafusion::scan::{Scan, ScanStep};

/// The rows that are filtered and aggregated at a time. Their bitmap stays in the L1 cache.
const WINDOW_ROWS: usize = 1 << 16;

#[derive(Clone)]
pub(super) struct AggregatingScanExec {
    scan: Arc<ScanExec>,
    request: AggregateRequest,
    /// `None` if the columns, once loaded, do not suit the request.
    grouping: Arc<PreparedOnce<Option<Grouping>>>,
    /// DataFusion's own partial aggregate over `scan`. It has the same schema and partitions.
    fallback: Arc<AggregateExec>,
    metrics: ExecutionPlanMetricsSet,
}

impl AggregatingScanExec {
    pub(super) fn new(
        scan: Arc<ScanExec>,
        request: AggregateRequest,
        fallback: AggregateExec,
    ) -> Self {
        Self {
            scan,
            request,
            grouping: PreparedOnce::new(),
            fallback: Arc::new(fallback),
            metrics: ExecutionPlanMetricsSet::new(),
        }
    }

    async fn start(
        self,
        partition: usize,
        context: Arc<TaskContext>,
    ) -> Result<BoxStream<'static, Result<RecordBatch>>> {
        let counter = |name| MetricBuilder::new(&self.metrics).counter(name, partition);
        let metrics = PartitionMetrics {
            baseline: BaselineMetrics::new(&self.metrics, partition),
            skipped_rows: counter("skipped_rows"),
            aggregated_rows: counter("aggregated_rows"),
        };
        let scan = self.scan.scan.prepared().await?;
        let request = self.request.clone();
        let columns = scan.projected.clone();
        let grouping = self.grouping.get(move || Grouping::prepare(&request, &columns)).await?;

        // DataFusion's aggregate can spill or emit early where memory is short, and ours cannot.
        let reservation = MemoryConsumer::new(self.name()).register(context.memory_pool());
        let fits = |grouping: &&Grouping| reservation.try_grow(grouping.memory_bytes()).is_ok();
        let Some(grouping) = grouping.as_ref().as_ref().filter(fits) else {
            return Ok(self.fallback.execute(partition, context)?.boxed());
        };
        let groups =
            aggregate_rows(&scan, grouping, self.scan.rows_of(partition)?, &metrics).await?;
        let states = groups.into_states(self.schema())?;
        metrics.baseline.record_output(states.num_rows());

        let batch_rows = context.session_config().batch_size();
        let starts = (0..states.num_rows()).step_by(batch_rows);
        let batch = move |start| Ok(states.slice(start, batch_rows.min(states.num_rows() - start)));
        Ok(futures::stream::iter(starts.map(batch)).boxed())
    }
}

struct PartitionMetrics {
    baseline: BaselineMetrics,
    skipped_rows: Count,
    /// The rows that passed the filters and were aggregated as ids.
    aggregated_rows: Count,
}

async fn aggregate_rows<'g>(
    scan: &Scan,
    grouping: &'g Grouping,
    mut unread: Range<usize>,
    metrics: &PartitionMetrics,
) -> Result<Groups<'g>> {
    let mut groups = Groups::new(grouping);
    while !unread.is_empty() {
        tokio::task::coop::consume_budget().await;
        let _timer = metrics.baseline.elapsed_compute().timer();
        unread.start += match scan.step(unread.clone(), WINDOW_ROWS)? {
            ScanStep::Skipped { rows } => {
                metrics.skipped_rows.add(rows);
                rows
            }
            ScanStep::Filtered(filtered) => {
                groups.add(&filtered)?;
                metrics.aggregated_rows.add(filtered.count);
                filtered.rows.len()
            }
        };
    }
    Ok(groups)
}

impl ExecutionPlan for AggregatingScanExec {
    fn name(&self) -> &str {
        self.scan.name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.fallback.properties()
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
        self.scan.apply_expressions(visit)
    }

    fn execute(
        &self,
        partition: usize,
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let batches = futures::stream::once(self.clone().start(partition, context)).try_flatten();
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
        StatisticsContext::new().compute(&*self.fallback, arguments)
    }
}

impl DisplayAs for AggregatingScanExec {
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = self.fallback.group_expr().expr().iter();
        let mut parts = Vec::from_iter(keys.map(|(_, name)| format!("group_by=[{name}]")));
        let names =
            Vec::from_iter(self.fallback.aggr_expr().iter().map(|aggregate| aggregate.name()));
        parts.push(format!("aggregates=[{}]", names.join(", ")));
        self.scan.explain(&parts, format, f)
    }
}

impl fmt::Debug for AggregatingScanExec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_as(DisplayFormatType::Verbose, f)
    }
}
