//! Which filters are pushed down: those that compare one column with constants.
//!
//! Other expressions stay with DataFusion. They could fail on a value that another filter would have
//! kept from them, as a division by zero does.

use arrow_schema::{DataType, Schema};
use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::{Between, BinaryExpr, Expr, Operator};

pub(super) struct Analysis<'e> {
    pub(super) column: &'e str,
    /// Each comparison, as the column (perhaps cast) and the constant. If present, the filter's
    /// outcome changes only where a rising value passes one of the constants.
    pub(super) comparisons: Option<Vec<(&'e Expr, &'e Expr)>>,
}

pub(super) fn is_pushed(filter: &Expr, schema: &Schema) -> bool {
    let is_text = |data_type: &DataType| {
        data_type.is_string()
            || data_type.is_binary()
            || matches!(data_type, DataType::Dictionary(..))
    };
    // Text can fail to parse, as `n/a` does.
    let parses =
        |expr: &Expr| Ok(matches!(expr, Expr::Cast(cast) if !is_text(cast.field.data_type())));
    analyse(filter).and_then(|analysis| schema.field_with_name(analysis.column).ok()).is_some_and(
        |field| !is_text(field.data_type()) || filter.exists(parses).is_ok_and(|parses| !parses),
    )
}

pub(super) fn analyse(filter: &Expr) -> Option<Analysis<'_>> {
    use Operator::{And, Eq, Gt, GtEq, IsDistinctFrom, IsNotDistinctFrom, Lt, LtEq, NotEq, Or};
    match filter {
        Expr::BinaryExpr(BinaryExpr { left, op: And | Or, right }) => {
            let left = analyse(left)?;
            let right = analyse(right)?;
            let comparisons =
                left.comparisons.zip(right.comparisons).map(|(left, right)| [left, right].concat());
            (left.column == right.column).then_some(Analysis { column: left.column, comparisons })
        }
        Expr::BinaryExpr(BinaryExpr {
            left,
            op: Eq | NotEq | Lt | LtEq | Gt | GtEq | IsDistinctFrom | IsNotDistinctFrom,
            right,
        }) => compared(left, [&**right]).or_else(|| compared(right, [&**left])),
        Expr::Between(Between { expr, low, high, .. }) => compared(expr, [&**low, &**high]),
        Expr::InList(list) => compared(&list.expr, &list.list),
        Expr::Like(like) => compared(&like.expr, [&*like.pattern])
            .map(|analysis| Analysis { comparisons: None, ..analysis }),
        Expr::IsNull(operand) | Expr::IsNotNull(operand) => compared(operand, []),
        Expr::Not(inner)
        | Expr::IsTrue(inner)
        | Expr::IsFalse(inner)
        | Expr::IsUnknown(inner)
        | Expr::IsNotTrue(inner)
        | Expr::IsNotFalse(inner)
        | Expr::IsNotUnknown(inner) => analyse(inner),
        Expr::Column(column) => Some(Analysis { column: &column.name, comparisons: None }),
        _ => None,
    }
}

fn compared<'e>(
    operand: &'e Expr,
    constants: impl IntoIterator<Item = &'e Expr>,
) -> Option<Analysis<'e>> {
    let mut inner = operand;
    let mut keeps_order = true;
    while let Expr::Cast(cast) = inner {
        let target = cast.field.data_type();
        keeps_order &= target.is_numeric()
            || matches!(target, DataType::Timestamp(_, None) | DataType::Date32);
        inner = &cast.expr;
    }
    let Expr::Column(column) = inner else { return None };
    let pair = |constant| matches!(constant, &Expr::Literal(..)).then_some((operand, constant));
    let comparisons = constants.into_iter().map(pair).collect::<Option<_>>()?;
    Some(Analysis { column: &column.name, comparisons: keeps_order.then_some(comparisons) })
}
