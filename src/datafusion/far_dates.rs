//! Comparing dates outside the years 1677 to 2262.
//!
//! DataFusion compares a column of milliseconds with text or a date in nanoseconds, where 9999-12-31
//! overflows. This rule moves such a comparison to microseconds.

use std::sync::Arc;

use arrow_schema::{DataType, TimeUnit};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, Operator, cast};
use datafusion::optimizer::AnalyzerRule;
use datafusion::prelude::SessionContext;

const MICROSECONDS: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);
const NANOSECONDS: DataType = DataType::Timestamp(TimeUnit::Nanosecond, None);

#[derive(Debug)]
pub(super) struct FarDates;

impl FarDates {
    pub(super) fn add_to(context: &SessionContext) {
        if context.state().analyzer().rules.iter().all(|rule| rule.name() != Self.name()) {
            context.add_analyzer_rule(Arc::new(Self));
        }
    }
}

impl AnalyzerRule for FarDates {
    fn name(&self) -> &str {
        "runpack_far_dates"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let rewritten = plan.transform_up_with_subqueries(|plan| {
            let schema = merge_schema(&plan.inputs());
            let names = NamePreserver::new(&plan);
            plan.map_expressions(|expr| {
                let name = names.save(&expr);
                let expr = expr.transform_up(|expr| Ok(coarsen(expr, &schema)))?;
                Ok(expr.update_data(|expr| name.restore(expr)))
            })
        });
        Ok(rewritten?.data)
    }
}

fn coarsen(mut comparison: Expr, schema: &DFSchema) -> Transformed<Expr> {
    use Operator::{Eq, Gt, GtEq, IsDistinctFrom, IsNotDistinctFrom, Lt, LtEq, NotEq};
    let operands: Vec<&mut Expr> = match &mut comparison {
        Expr::BinaryExpr(binary)
            if matches!(
                binary.op,
                Eq | NotEq | Lt | LtEq | Gt | GtEq | IsDistinctFrom | IsNotDistinctFrom
            ) =>
        {
            vec![&mut binary.left, &mut binary.right]
        }
        Expr::Between(between) => vec![&mut between.expr, &mut between.low, &mut between.high],
        Expr::InList(list) => [&mut *list.expr].into_iter().chain(&mut list.list).collect(),
        _ => Vec::new(),
    };
    let is_milliseconds = |operand: &&mut Expr| {
        matches!(
            before_casts(operand).get_type(schema),
            Ok(DataType::Timestamp(TimeUnit::Millisecond, None))
        )
    };
    let applies = operands.iter().any(is_milliseconds)
        && operands.iter().all(|operand| is_coarse(operand, schema));
    for operand in operands.into_iter().filter(|_| applies) {
        *operand = cast(before_casts(operand).clone(), MICROSECONDS);
    }
    Transformed::new_transformed(comparison, applies)
}

/// The operand before it was cast to nanoseconds.
fn before_casts(operand: &Expr) -> &Expr {
    match operand {
        Expr::Cast(cast) if *cast.field.data_type() == NANOSECONDS => before_casts(&cast.expr),
        _ => operand,
    }
}

/// Whether an operand is in nanoseconds, and loses nothing in microseconds.
fn is_coarse(operand: &Expr, schema: &DFSchema) -> bool {
    let source = before_casts(operand);
    let is_whole = match (source, source.get_type(schema)) {
        (Expr::Literal(literal, _), _) if let Some(Some(text)) = literal.try_as_str() => text
            .split_once('.')
            .is_none_or(|(_, rest)| rest.bytes().take_while(u8::is_ascii_digit).count() <= 6),
        (Expr::Literal(ScalarValue::Null, _), _) => true,
        (_, Ok(DataType::Timestamp(TimeUnit::Nanosecond, None))) => follows_the_clock(source),
        (_, Ok(DataType::Timestamp(_, None) | DataType::Date32 | DataType::Date64)) => true,
        _ => false,
    };
    is_whole && operand.get_type(schema).is_ok_and(|data_type| data_type == NANOSECONDS)
}

/// Whether it is `now()`, perhaps shifted. Its nanoseconds can safely be dropped.
fn follows_the_clock(time: &Expr) -> bool {
    match time {
        Expr::ScalarFunction(function) => function.name() == "now",
        Expr::BinaryExpr(shifted) => follows_the_clock(&shifted.left),
        _ => false,
    }
}
