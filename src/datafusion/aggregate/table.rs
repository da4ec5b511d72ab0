//! An aggregate over a scan, as one `TableProvider` whose rows are the aggregate's result.

use std::sync::Arc;

use arrow_schema::SchemaRef;
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{DFSchemaRef, Result};
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::aggregate::AggregateExprBuilder;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode, PhysicalGroupBy};
use datafusion::physical_plan::projection::ProjectionExec;

use super::AggregateRequest;
use super::exec::AggregatingScanExec;
use crate::datafusion::ModelTable;

#[derive(Debug)]
pub(super) struct AggregatedTable {
    pub(super) table: Arc<ModelTable>,
    /// The scan's projection and filters.
    pub(super) projection: Option<Vec<usize>>,
    pub(super) filters: Vec<Expr>,
    /// The scan's columns, as the `functions` name them.
    pub(super) input_schema: DFSchemaRef,
    pub(super) functions: Vec<AggregateFunction>,
    pub(super) request: AggregateRequest,
    /// The key if there is one, and then each function's result.
    pub(super) schema: SchemaRef,
}

impl AggregatedTable {
    /// The two stages that DataFusion itself would plan, with ours in place of the first.
    fn plan_aggregate(&self, state: &dyn Session) -> Result<AggregateExec> {
        let projection = self.projection.as_deref();
        let scan = Arc::new(self.table.plan_scan(state, projection, &self.filters, None)?);
        let scan_schema = scan.schema();

        let keys = Vec::from_iter(self.request.key.map(|index| named_column(&scan_schema, index)));
        let result_fields = &self.schema.fields()[keys.len()..];
        let mut aggregates = Vec::new();
        for (call, field) in self.functions.iter().zip(result_fields) {
            let argument =
                state.create_physical_expr(call.params.args[0].clone(), &self.input_schema)?;
            let builder = AggregateExprBuilder::new(call.func.clone(), vec![argument]);
            aggregates
                .push(Arc::new(builder.schema(scan_schema.clone()).alias(field.name()).build()?));
        }
        let config = state.config();
        let is_partitioned =
            !keys.is_empty() && config.target_partitions() > 1 && config.repartition_aggregations();
        let group_by = match keys.is_empty() {
            true => PhysicalGroupBy::default(),
            false => PhysicalGroupBy::new_single(keys),
        };
        let stage = |mode, group_by: PhysicalGroupBy, input| {
            let filters = vec![None; aggregates.len()];
            AggregateExec::try_new(
                mode,
                group_by,
                aggregates.clone(),
                filters,
                input,
                scan_schema.clone(),
            )
        };

        let fallback = stage(AggregateMode::Partial, group_by.clone(), scan.clone())?;
        let partial = AggregatingScanExec::new(scan, self.request.clone(), fallback);
        let mode =
            if is_partitioned { AggregateMode::FinalPartitioned } else { AggregateMode::Final };
        stage(mode, group_by.as_final(), Arc::new(partial))
    }
}

fn named_column(schema: &SchemaRef, index: usize) -> (Arc<dyn PhysicalExpr>, String) {
    let name = schema.field(index).name();
    (Arc::new(Column::new(name, index)), name.clone())
}

#[async_trait]
impl TableProvider for AggregatedTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::View
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&[usize]>,
        _: &[Expr],
        _: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let aggregate = Arc::new(self.plan_aggregate(state)?);
        let projection =
            projection.map_or_else(|| (0..self.schema.fields().len()).collect(), Vec::from);
        let columns = projection.iter().map(|&index| named_column(&self.schema, index));
        let schema = self.schema.project(&projection)?;
        Ok(Arc::new(ProjectionExec::try_new_with_schema_metadata(columns, aggregate, &schema)?))
    }
}
