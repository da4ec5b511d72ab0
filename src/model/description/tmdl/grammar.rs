//! TMDL's grammar: which objects there are, what each may hold, and the type of each property.

use super::super::enum_values;

/// A kind of object.
pub(super) struct ObjectKind {
    pub(super) word: &'static str,
    pub(super) is_named: bool,
    /// Its key in its parent's JSON, which is a list if it is named. Empty if no description needs it.
    pub(super) key: &'static str,
    /// The property that its `=` sets, if it has one.
    pub(super) default: &'static str,
    properties: &'static str,
    children: &'static str,
}

/// As a kind's children, this means that anything may stand under it, and is ignored.
const ANYTHING: &str = "*";

const fn named(word: &'static str, key: &'static str, default: &'static str) -> ObjectKind {
    ObjectKind { word, is_named: true, key, default, properties: "", children: "" }
}

const fn nameless(word: &'static str, key: &'static str, default: &'static str) -> ObjectKind {
    ObjectKind { is_named: false, ..named(word, key, default) }
}

/// A nameless object whose `=` gives DAX.
const fn formula(word: &'static str, key: &'static str) -> ObjectKind {
    nameless(word, key, "expression").with_properties("expression errorMessage state")
}

impl ObjectKind {
    const fn with_properties(self, properties: &'static str) -> Self {
        Self { properties, ..self }
    }

    const fn with_children(self, children: &'static str) -> Self {
        Self { children, ..self }
    }

    pub(super) fn holds_anything(&self) -> bool {
        self.children == ANYTHING
    }

    /// The index and the canonical spelling of one of its properties. It has fewer than 64.
    pub(super) fn property(&self, word: &str) -> Option<(usize, &'static str)> {
        self.properties
            .split_whitespace()
            .enumerate()
            .find(|(_, known)| known.eq_ignore_ascii_case(word))
    }

    pub(super) fn child(&self, word: &str) -> Option<&'static Self> {
        let known =
            self.children.split_whitespace().find(|known| known.eq_ignore_ascii_case(word))?;
        KINDS.iter().find(|kind| kind.word == known)
    }
}

pub(super) fn is_known(word: &str) -> bool {
    KINDS.iter().any(|kind| kind.word.eq_ignore_ascii_case(word) || kind.property(word).is_some())
}

pub(super) static MODEL: &ObjectKind = &KINDS[0];
pub(super) static DATABASE: &ObjectKind = &KINDS[1];
pub(super) static SOURCE: &ObjectKind = &KINDS[2];

/// As Microsoft's reader has them, with the words of later releases of Power BI Desktop.
static KINDS: [ObjectKind; 45] = [
    named("model", "", "")
        .with_properties(
            "automaticAggregationOptions collation compatibilityLevel culture dataAccessOptions
             dataSourceDefaultMaxConnections dataSourceVariablesOverrideBehavior defaultDataView
             defaultMeasure defaultMode defaultPowerBIDataSourceVersion directLakeBehavior
             disableAutoExists discourageCompositeModels discourageImplicitMeasures
             discourageReportMeasures forceUniqueNames id language mAttributes maxParallelismPerQuery
             maxParallelismPerRefresh metadataAccessPolicy selectionExpressionBehavior
             sourceQueryCulture storageLocation valueFilterBehavior",
        )
        .with_children(
            "table relationship expression function role perspective cultureInfo culture queryGroup
             dataSource bindingInfo analyticsAIMetadata excludedArtifact annotation extendedProperty",
        ),
    named("database", "", "")
        .with_properties("compatibilityLevel compatibilityMode id language readWriteMode storageLocation"),
    nameless("source", "source", "expression").with_properties(
        "attributes dataSource end entityName expression expressionSource granularity query
         refreshBookmark retainDataTillForceCalculate schemaName start",
    ),
    named("table", "tables", "")
        .with_properties(
            "alternateSourcePrecedence dataCategory directLakeIndexingBehavior
             excludeFromAutomaticAggregations excludeFromModelRefresh isHidden isPrivate lineageTag
             ordinal showAsVariationsOnly sourceLineageTag systemManaged",
        )
        .with_children(
            "column measure hierarchy partition calculationGroup refreshPolicy calendar
             defaultDetailRowsDefinition excludedArtifact changedProperty annotation extendedProperty",
        ),
    named("column", "columns", "expression")
        .with_properties(
            "alignment columnOrigin dataCategory dataType displayFolder displayOrdinal encodingHint
             evaluationBehavior expression expressionContext formatString isAvailableInMDX
             isDataTypeInferred isDefaultImage isDefaultLabel isHidden isKey isNameInferred isNullable
             isUnique keepUniqueRows lineageTag sortByColumn sourceColumn sourceLineageTag
             sourceProviderType state stringIndexingBehavior summarizeBy tableDetailPosition type",
        )
        .with_children("variation alternateOf relatedColumnDetails changedProperty annotation extendedProperty"),
    named("measure", "measures", "expression")
        .with_properties(
            "dataCategory dataType displayFolder errorMessage expression formatString isHidden
             isSimpleMeasure lineageTag sourceLineageTag state",
        )
        .with_children(
            "kpi formatStringDefinition detailRowsDefinition changedProperty annotation extendedProperty",
        ),
    nameless("kpi", "kpi", "")
        .with_properties(
            "statusDescription statusExpression statusGraphic targetDescription targetExpression
             targetFormatString trendDescription trendExpression trendGraphic",
        )
        .with_children("annotation extendedProperty"),
    named("hierarchy", "hierarchies", "")
        .with_properties("displayFolder hideMembers isHidden lineageTag sourceLineageTag state")
        .with_children("level excludedArtifact changedProperty annotation extendedProperty"),
    named("level", "levels", "")
        .with_properties("column lineageTag ordinal sourceLineageTag")
        .with_children("changedProperty annotation extendedProperty"),
    // It may also have its source's properties.
    named("partition", "partitions", "sourceType")
        .with_properties(
            "dataView mode queryGroup sourceType state attributes dataSource end entityName expression
             expressionSource granularity query refreshBookmark retainDataTillForceCalculate schemaName
             start",
        )
        .with_children("source dataCoverageDefinition annotation extendedProperty"),
    nameless("calculationGroup", "calculationGroup", "")
        .with_properties("precedence")
        .with_children("calculationItem noSelectionExpression multipleOrEmptySelectionExpression annotation"),
    named("calculationItem", "calculationItems", "expression")
        .with_properties("errorMessage expression ordinal state")
        .with_children("formatStringDefinition"),
    formula("noSelectionExpression", "noSelectionExpression").with_children("formatStringDefinition"),
    formula("multipleOrEmptySelectionExpression", "multipleOrEmptySelectionExpression")
        .with_children("formatStringDefinition"),
    formula("formatStringDefinition", "formatStringDefinition"),
    nameless("refreshPolicy", "refreshPolicy", "")
        .with_properties(
            "incrementalGranularity incrementalPeriods incrementalPeriodsOffset mode policyType
             pollingExpression rollingWindowGranularity rollingWindowPeriods sourceExpression",
        )
        .with_children("annotation extendedProperty"),
    named("relationship", "relationships", "")
        .with_properties(
            "crossFilteringBehavior fromCardinality fromColumn isActive joinOnDateBehavior
             relyOnReferentialIntegrity securityFilteringBehavior state toCardinality toColumn type",
        )
        .with_children("changedProperty annotation extendedProperty"),
    named("expression", "expressions", "expression")
        .with_properties(
            "expression expressionSource kind lineageTag mAttributes parameterValuesColumn queryGroup
             remoteParameterName sourceLineageTag",
        )
        .with_children("excludedArtifact annotation extendedProperty"),
    named("function", "functions", "expression")
        .with_properties("errorMessage expression isHidden lineageTag sourceLineageTag state")
        .with_children("changedProperty annotation extendedProperty"),
    named("role", "roles", "")
        .with_properties("modelPermission")
        .with_children("tablePermission member annotation extendedProperty"),
    named("tablePermission", "tablePermissions", "filterExpression")
        .with_properties("errorMessage filterExpression metadataPermission state table")
        .with_children("columnPermission annotation extendedProperty"),
    named("columnPermission", "columnPermissions", "metadataPermission")
        .with_properties("column metadataPermission")
        .with_children("annotation extendedProperty"),
    named("annotation", "annotations", "value").with_properties("value"),
    // The rest is only checked.
    formula("detailRowsDefinition", ""),
    formula("defaultDetailRowsDefinition", ""),
    formula("dataCoverageDefinition", "").with_children("annotation"),
    named("variation", "", "")
        .with_properties("defaultColumn defaultHierarchy isDefault relationship")
        .with_children("annotation extendedProperty"),
    nameless("alternateOf", "", "").with_properties("baseColumn baseTable summarization").with_children("annotation"),
    nameless("relatedColumnDetails", "", "").with_properties("groupByColumn groupByColumns"),
    named("member", "", "memberType")
        .with_properties("identityProvider memberType")
        .with_children("annotation extendedProperty"),
    named("perspective", "", "").with_children("perspectiveTable annotation extendedProperty"),
    named("perspectiveTable", "", "").with_properties("includeAll table").with_children(
        "perspectiveColumn perspectiveHierarchy perspectiveMeasure annotation extendedProperty",
    ),
    named("perspectiveColumn", "", "").with_properties("column").with_children("annotation extendedProperty"),
    named("perspectiveHierarchy", "", "").with_properties("hierarchy").with_children("annotation extendedProperty"),
    named("perspectiveMeasure", "", "").with_properties("measure").with_children("annotation extendedProperty"),
    named("queryGroup", "", "").with_children("annotation"),
    named("extendedProperty", "", "value").with_properties("type value"),
    nameless("changedProperty", "", "property").with_properties("property"),
    nameless("excludedArtifact", "", "reference").with_properties("artifactType reference"),
    // A culture's translations have lines for tables and measures, which declare nothing.
    named("cultureInfo", "", "").with_children(ANYTHING),
    named("culture", "", "").with_children(ANYTHING),
    named("dataSource", "", "type").with_children(ANYTHING),
    named("calendar", "", "").with_children(ANYTHING),
    named("bindingInfo", "", "type").with_children(ANYTHING),
    named("analyticsAIMetadata", "", "measureAnalysisDefinition").with_children(ANYTHING),
];

/// What a property's value is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ValueType {
    Text,
    Flag,
    Number,
    /// One of these words, in any letter case.
    Enum(&'static str),
    /// A column of the same table.
    Column,
    /// `Table.Column`, with the key for the table.
    Qualified(&'static str),
    /// Further lines below it, which are ignored.
    Nested,
}

pub(super) fn value_type(property: &str) -> ValueType {
    match property {
        "column" | "sortByColumn" => ValueType::Column,
        "fromColumn" => ValueType::Qualified("fromTable"),
        "toColumn" => ValueType::Qualified("toTable"),
        "automaticAggregationOptions" | "dataAccessOptions" | "groupByColumns" => ValueType::Nested,
        "ordinal" | "precedence" | "compatibilityLevel" | "displayOrdinal" => ValueType::Number,
        "dataType" => ValueType::Enum(enum_values::DATA_TYPES),
        "sourceType" => ValueType::Enum(enum_values::SOURCE_TYPES),
        "type" => ValueType::Enum(
            "data calculated rowNumber calculatedTableColumn singleColumn string json",
        ),
        "fromCardinality" | "toCardinality" => ValueType::Enum("none one many"),
        "crossFilteringBehavior" => ValueType::Enum(enum_values::CROSS_FILTERING),
        "securityFilteringBehavior" => ValueType::Enum("oneDirection bothDirections none"),
        "joinOnDateBehavior" => ValueType::Enum(enum_values::DATE_JOINS),
        "metadataPermission" => ValueType::Enum(enum_values::PERMISSIONS),
        "modelPermission" => ValueType::Enum("none read readRefresh refresh administrator"),
        "summarizeBy" => ValueType::Enum("default none sum min max count average distinctCount"),
        "mode" | "defaultMode" => {
            ValueType::Enum("import directQuery default push dual directLake hybrid")
        }
        "keepUniqueRows"
        | "includeAll"
        | "showAsVariationsOnly"
        | "systemManaged"
        | "forceUniqueNames"
        | "relyOnReferentialIntegrity"
        | "retainDataTillForceCalculate" => ValueType::Flag,
        _ if ["is", "discourage", "excludeFrom"]
            .iter()
            .any(|known| property.starts_with(known)) =>
        {
            ValueType::Flag
        }
        _ => ValueType::Text,
    }
}

/// Whether a description needs this property.
pub(super) fn is_kept(property: &str) -> bool {
    const KEPT: &str = "column crossFilteringBehavior dataType displayFolder entityName expression
        filterExpression formatString fromCardinality fromColumn isActive isHidden joinOnDateBehavior
        metadataPermission ordinal query schemaName sortByColumn sourceExpression sourceType
        statusExpression targetExpression toCardinality toColumn trendExpression type value";
    KEPT.split_whitespace().any(|known| known == property)
}
