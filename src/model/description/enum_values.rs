//! The allowed values of enum properties, in JSON and in TMDL alike.

pub(super) const COLUMN_TYPES: &str = "data calculated rowNumber calculatedTableColumn";
pub(super) const CROSS_FILTERING: &str = "oneDirection bothDirections automatic";
pub(super) const DATA_TYPES: &str =
    "automatic string int64 double dateTime decimal boolean binary unknown variant";
pub(super) const DATE_JOINS: &str = "dateAndTime datePartOnly";
pub(super) const PERMISSIONS: &str = "default none read";
pub(super) const SOURCE_TYPES: &str =
    "query calculated none m entity policyRange calculationGroup inferred parquet";
