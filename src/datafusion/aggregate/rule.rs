//! Which aggregates are pushed down, judged by their expressions and their columns' types.
//!
//! A sum of floating-point numbers is not, since its rounding depends on the order of the rows.

use std::sync::Arc;

use arrow_schema::DataType;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{Column, DFSchema, Result};
use datafusion::datasource::{provider_as_source, source_as_provider};
use datafusion::functions_aggregate::{average, count, min_max, sum};
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{self, Expr, LogicalPlan, LogicalPlanBuilder, TableScan};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};
use datafusion::prelude::SessionContext;

use super::table::AggregatedTable;
use super::{Aggregate, AggregateRequest, Function};
use crate::datafusion::ModelTable;

#[derive(Debug)]
pub(in crate::datafusion) struct AggregatePushdown;

impl AggregatePushdown {
    pub(in crate::datafusion) fn add_to(context: &SessionContext) {
        if context.state().optimizers().iter().all(|rule| rule.name() != Self.name()) {
            context.add_optimizer_rule(Arc::new(Self));
        }
    }
}

impl OptimizerRule for AggregatePushdown {
    fn name(&self) -> &str {
        "runpack_aggregate_pushdown"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::TopDown)
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        let LogicalPlan::Aggregate(aggregate) = &plan else { return Ok(Transformed::no(plan)) };
        let Some((scan, table)) = pushed(aggregate) else { return Ok(Transformed::no(plan)) };
        let name = &scan.table_name;
        // The plan above expects the aggregate's own qualifiers.
        let requalified = aggregate.schema.iter().map(|(qualifier, field)| {
            Expr::Column(Column::new(Some(name.clone()), field.name()))
                .alias_qualified(qualifier.cloned(), field.name())
        });
        let source = provider_as_source(Arc::new(table));
        let scan = LogicalPlanBuilder::scan(name.clone(), source, None)?.build()?;
        let projection = logical_expr::Projection::try_new(requalified.collect(), Arc::new(scan))?;
        Ok(Transformed::yes(LogicalPlan::Projection(projection)))
    }
}

/// The scan under an aggregate that can be pushed down, and the table that replaces both.
fn pushed(aggregate: &logical_expr::Aggregate) -> Option<(&TableScan, AggregatedTable)> {
    let mut input = &*aggregate.input;
    while let LogicalPlan::SubqueryAlias(alias) = input {
        input = &alias.input;
    }
    let LogicalPlan::TableScan(scan) = input else { return None };
    let table: Arc<dyn std::any::Any + Send + Sync> = source_as_provider(&scan.source).ok()?;
    let table = table.downcast::<ModelTable>().ok()?;
    if scan.fetch.is_some() || scan.skip.is_some() {
        return None;
    }

    let schema = aggregate.input.schema();
    let key = match &aggregate.group_expr[..] {
        [] => None,
        [Expr::Column(column)] => Some(schema.index_of_column(column).ok()?),
        _ => return None,
    };
    let functions = aggregate.aggr_expr.iter().map(function_in).collect::<Option<Vec<_>>>()?;
    let aggregates = functions.iter().map(|function| classify(function, schema));
    let aggregates = aggregates.collect::<Option<Vec<_>>>()?;

    // The statistics answer a bare `count(*)`.
    let reads_no_column = key.is_none()
        && scan.filters.is_empty()
        && aggregates.iter().all(|aggregate| matches!(aggregate, Aggregate::Rows));
    let mut names = std::collections::BTreeSet::new();
    let has_distinct_names =
        aggregate.schema.fields().iter().all(|field| names.insert(field.name()));
    if reads_no_column || !has_distinct_names {
        return None;
    }
    let table = AggregatedTable {
        table,
        projection: scan.projection.clone(),
        filters: scan.filters.clone(),
        input_schema: schema.clone(),
        functions: functions.into_iter().cloned().collect(),
        request: AggregateRequest { key, aggregates },
        schema: aggregate.schema.inner().clone(),
    };
    Some((scan, table))
}

fn function_in(expr: &Expr) -> Option<&AggregateFunction> {
    match expr {
        Expr::Alias(alias) => function_in(&alias.expr),
        Expr::AggregateFunction(function) => Some(function),
        _ => None,
    }
}

fn classify(call: &AggregateFunction, schema: &DFSchema) -> Option<Aggregate> {
    let params = &call.params;
    let is_plain = !params.distinct && params.filter.is_none() && params.order_by.is_empty();
    let [argument] = &params.args[..] else { return None };
    // By type and not by name, since a session may have its own function called `sum`.
    let implementation = call.func.inner();
    let functions = [
        (implementation.is::<count::Count>(), Function::Count),
        (implementation.is::<sum::Sum>(), Function::Sum),
        (implementation.is::<average::Avg>(), Function::Avg),
        (implementation.is::<min_max::Min>(), Function::Min),
        (implementation.is::<min_max::Max>(), Function::Max),
    ];
    let (_, function) = functions.into_iter().find(|&(is_it, _)| is_it && is_plain)?;

    let (operand, cast_type) = match argument {
        Expr::Literal(value, _) if function == Function::Count && !value.is_null() => {
            return Some(Aggregate::Rows);
        }
        Expr::Cast(cast) => (&*cast.expr, Some(cast.field.data_type())),
        other => (other, None),
    };
    let Expr::Column(column) = operand else { return None };
    let index = schema.index_of_column(column).ok()?;
    let is_supported = match (function, schema.field(index).data_type(), cast_type) {
        (Function::Sum, DataType::Int64, None) => true,
        (Function::Avg, DataType::Int64, Some(DataType::Float64)) => true,
        (Function::Sum | Function::Avg, DataType::Decimal128(..), None) => true,
        (Function::Sum | Function::Avg, ..) => false,
        (_, DataType::Dictionary(_, values), Some(cast_type)) => **values == *cast_type,
        (_, _, cast_type) => cast_type.is_none(),
    };
    is_supported.then_some(Aggregate::Of(function, index))
}
