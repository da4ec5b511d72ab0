//! TMDL's words: which objects there are, what each may hold, and what a property's value is.

use super::super::choices;

/// A kind of object.
pub(super) struct Kind {
    pub(super) word: &'static str,
    pub(super) is_named: bool,
    /// Its key in its parent's JSON, which is a list if it is named. Empty if no description needs it.
    pub(super) key: &'static str,
    /// The property that its `=` sets, if it has one.
    pub(super) default: &'static str,
    properties: &'static str,
    children: &'static str,
}

/// In place of an object's children: nothing under it is looked at.
const ANYTHING: &str = "*";

const fn named(word: &'static str, key: &'static str, default: &'static str) -> Kind {
    Kind { word, is_named: true, key, default, properties: "", children: "" }
}

const fn nameless(word: &'static str, key: &'static str, default: &'static str) -> Kind {
    Kind { is_named: false, ..named(word, key, default) }
}

/// A nameless object whose `=` gives DAX.
const fn formula(word: &'static str, key: &'static str) -> Kind {
    nameless(word, key, "expression").with("expression errorMessage state")
}

impl Kind {
    const fn with(self, properties: &'static str) -> Self {
        Self { properties, ..self }
    }

    const fn holding(self, children: &'static str) -> Self {
        Self { children, ..self }
    }

    pub(super) fn holds_anything(&self) -> bool {
        self.children == ANYTHING
    }

    /// The number and the proper spelling of one of its properties. It has fewer than 64.
    pub(super) fn property(&self, word: &str) -> Option<(usize, &'static str)> {
        self.properties
            .split_whitespace()
            .enumerate()
            .find(|(_, own)| own.eq_ignore_ascii_case(word))
    }

    pub(super) fn child(&self, word: &str) -> Option<&'static Self> {
        let own = self.children.split_whitespace().find(|own| own.eq_ignore_ascii_case(word))?;
        KINDS.iter().find(|kind| kind.word == own)
    }
}

pub(super) fn is_known(word: &str) -> bool {
    KINDS.iter().any(|kind| kind.word.eq_ignore_ascii_case(word) || kind.property(word).is_some())
}

pub(super) static MODEL: &Kind = &KINDS[0];
pub(super) static DATABASE: &Kind = &KINDS[1];
pub(super) static SOURCE: &Kind = &KINDS[2];

/// As Microsoft's reader has them, with the words of later releases of Power BI Desktop.
static KINDS: [Kind; 45] = [
    named("model", "", "")
        .with(
            "automaticAggregationOptions collation compatibilityLevel culture dataAccessOptions
             dataSourceDefaultMaxConnections dataSourceVariablesOverrideBehavior defaultDataView
             defaultMeasure defaultMode defaultPowerBIDataSourceVersion directLakeBehavior
             disableAutoExists discourageCompositeModels discourageImplicitMeasures
             discourageReportMeasures forceUniqueNames id language mAttributes maxParallelismPerQuery
             maxParallelismPerRefresh metadataAccessPolicy selectionExpressionBehavior
             sourceQueryCulture storageLocation valueFilterBehavior",
        )
        .holding(
            "table relationship expression function role perspective cultureInfo culture queryGroup
             dataSource bindingInfo analyticsAIMetadata excludedArtifact annotation extendedProperty",
        ),
    named("database", "", "")
        .with("compatibilityLevel compatibilityMode id language readWriteMode storageLocation"),
    nameless("source", "source", "expression").with(
        "attributes dataSource end entityName expression expressionSource granularity query
         refreshBookmark retainDataTillForceCalculate schemaName start",
    ),
    named("table", "tables", "")
        .with(
            "alternateSourcePrecedence dataCategory directLakeIndexingBehavior
             excludeFromAutomaticAggregations excludeFromModelRefresh isHidden isPrivate lineageTag
             ordinal showAsVariationsOnly sourceLineageTag systemManaged",
        )
        .holding(
            "column measure hierarchy partition calculationGroup refreshPolicy calendar
             defaultDetailRowsDefinition excludedArtifact changedProperty annotation extendedProperty",
        ),
    named("column", "columns", "expression")
        .with(
            "alignment columnOrigin dataCategory dataType displayFolder displayOrdinal encodingHint
             evaluationBehavior expression expressionContext formatString isAvailableInMDX
             isDataTypeInferred isDefaultImage isDefaultLabel isHidden isKey isNameInferred isNullable
             isUnique keepUniqueRows lineageTag sortByColumn sourceColumn sourceLineageTag
             sourceProviderType state stringIndexingBehavior summarizeBy tableDetailPosition type",
        )
        .holding("variation alternateOf relatedColumnDetails changedProperty annotation extendedProperty"),
    named("measure", "measures", "expression")
        .with(
            "dataCategory dataType displayFolder errorMessage expression formatString isHidden
             isSimpleMeasure lineageTag sourceLineageTag state",
        )
        .holding(
            "kpi formatStringDefinition detailRowsDefinition changedProperty annotation extendedProperty",
        ),
    nameless("kpi", "kpi", "")
        .with(
            "statusDescription statusExpression statusGraphic targetDescription targetExpression
             targetFormatString trendDescription trendExpression trendGraphic",
        )
        .holding("annotation extendedProperty"),
    named("hierarchy", "hierarchies", "")
        .with("displayFolder hideMembers isHidden lineageTag sourceLineageTag state")
        .holding("level excludedArtifact changedProperty annotation extendedProperty"),
    named("level", "levels", "")
        .with("column lineageTag ordinal sourceLineageTag")
        .holding("changedProperty annotation extendedProperty"),
    // It may also have its source's properties.
    named("partition", "partitions", "sourceType")
        .with(
            "dataView mode queryGroup sourceType state attributes dataSource end entityName expression
             expressionSource granularity query refreshBookmark retainDataTillForceCalculate schemaName
             start",
        )
        .holding("source dataCoverageDefinition annotation extendedProperty"),
    nameless("calculationGroup", "calculationGroup", "")
        .with("precedence")
        .holding("calculationItem noSelectionExpression multipleOrEmptySelectionExpression annotation"),
    named("calculationItem", "calculationItems", "expression")
        .with("errorMessage expression ordinal state")
        .holding("formatStringDefinition"),
    formula("noSelectionExpression", "noSelectionExpression").holding("formatStringDefinition"),
    formula("multipleOrEmptySelectionExpression", "multipleOrEmptySelectionExpression")
        .holding("formatStringDefinition"),
    formula("formatStringDefinition", "formatStringDefinition"),
    nameless("refreshPolicy", "refreshPolicy", "")
        .with(
            "incrementalGranularity incrementalPeriods incrementalPeriodsOffset mode policyType
             pollingExpression rollingWindowGranularity rollingWindowPeriods sourceExpression",
        )
        .holding("annotation extendedProperty"),
    named("relationship", "relationships", "")
        .with(
            "crossFilteringBehavior fromCardinality fromColumn isActive joinOnDateBehavior
             relyOnReferentialIntegrity securityFilteringBehavior state toCardinality toColumn type",
        )
        .holding("changedProperty annotation extendedProperty"),
    named("expression", "expressions", "expression")
        .with(
            "expression expressionSource kind lineageTag mAttributes parameterValuesColumn queryGroup
             remoteParameterName sourceLineageTag",
        )
        .holding("excludedArtifact annotation extendedProperty"),
    named("function", "functions", "expression")
        .with("errorMessage expression isHidden lineageTag sourceLineageTag state")
        .holding("changedProperty annotation extendedProperty"),
    named("role", "roles", "")
        .with("modelPermission")
        .holding("tablePermission member annotation extendedProperty"),
    named("tablePermission", "tablePermissions", "filterExpression")
        .with("errorMessage filterExpression metadataPermission state table")
        .holding("columnPermission annotation extendedProperty"),
    named("columnPermission", "columnPermissions", "metadataPermission")
        .with("column metadataPermission")
        .holding("annotation extendedProperty"),
    named("annotation", "annotations", "value").with("value"),
    // The rest is only checked.
    formula("detailRowsDefinition", ""),
    formula("defaultDetailRowsDefinition", ""),
    formula("dataCoverageDefinition", "").holding("annotation"),
    named("variation", "", "")
        .with("defaultColumn defaultHierarchy isDefault relationship")
        .holding("annotation extendedProperty"),
    nameless("alternateOf", "", "").with("baseColumn baseTable summarization").holding("annotation"),
    nameless("relatedColumnDetails", "", "").with("groupByColumn groupByColumns"),
    named("member", "", "memberType")
        .with("identityProvider memberType")
        .holding("annotation extendedProperty"),
    named("perspective", "", "").holding("perspectiveTable annotation extendedProperty"),
    named("perspectiveTable", "", "").with("includeAll table").holding(
        "perspectiveColumn perspectiveHierarchy perspectiveMeasure annotation extendedProperty",
    ),
    named("perspectiveColumn", "", "").with("column").holding("annotation extendedProperty"),
    named("perspectiveHierarchy", "", "").with("hierarchy").holding("annotation extendedProperty"),
    named("perspectiveMeasure", "", "").with("measure").holding("annotation extendedProperty"),
    named("queryGroup", "", "").holding("annotation"),
    named("extendedProperty", "", "value").with("type value"),
    nameless("changedProperty", "", "property").with("property"),
    nameless("excludedArtifact", "", "reference").with("artifactType reference"),
    // A culture's translations have lines for tables and measures, which declare nothing.
    named("cultureInfo", "", "").holding(ANYTHING),
    named("culture", "", "").holding(ANYTHING),
    named("dataSource", "", "type").holding(ANYTHING),
    named("calendar", "", "").holding(ANYTHING),
    named("bindingInfo", "", "type").holding(ANYTHING),
    named("analyticsAIMetadata", "", "measureAnalysisDefinition").holding(ANYTHING),
];

/// What a property's value is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Text,
    Flag,
    Number,
    /// One of these words, in any letter case.
    Choice(&'static str),
    /// A column of the same table.
    Column,
    /// `Table.Column`, with the key for the table.
    Qualified(&'static str),
    /// Lines of its own below it, which are not looked at.
    Nested,
}

pub(super) fn form_of(property: &str) -> Form {
    match property {
        "column" | "sortByColumn" => Form::Column,
        "fromColumn" => Form::Qualified("fromTable"),
        "toColumn" => Form::Qualified("toTable"),
        "automaticAggregationOptions" | "dataAccessOptions" | "groupByColumns" => Form::Nested,
        "ordinal" | "precedence" | "compatibilityLevel" | "displayOrdinal" => Form::Number,
        "dataType" => Form::Choice(choices::DATA_TYPES),
        "sourceType" => Form::Choice(choices::SOURCE_TYPES),
        "type" => {
            Form::Choice("data calculated rowNumber calculatedTableColumn singleColumn string json")
        }
        "fromCardinality" | "toCardinality" => Form::Choice("none one many"),
        "crossFilteringBehavior" => Form::Choice(choices::CROSS_FILTERING),
        "securityFilteringBehavior" => Form::Choice("oneDirection bothDirections none"),
        "joinOnDateBehavior" => Form::Choice(choices::DATE_JOINS),
        "metadataPermission" => Form::Choice(choices::PERMISSIONS),
        "modelPermission" => Form::Choice("none read readRefresh refresh administrator"),
        "summarizeBy" => Form::Choice("default none sum min max count average distinctCount"),
        "mode" | "defaultMode" => {
            Form::Choice("import directQuery default push dual directLake hybrid")
        }
        "keepUniqueRows"
        | "includeAll"
        | "showAsVariationsOnly"
        | "systemManaged"
        | "forceUniqueNames"
        | "relyOnReferentialIntegrity"
        | "retainDataTillForceCalculate" => Form::Flag,
        _ if ["is", "discourage", "excludeFrom"].iter().any(|own| property.starts_with(own)) => {
            Form::Flag
        }
        _ => Form::Text,
    }
}

/// Whether a description needs this property.
pub(super) fn is_kept(property: &str) -> bool {
    const KEPT: &str = "column crossFilteringBehavior dataType displayFolder entityName expression
        filterExpression formatString fromCardinality fromColumn isActive isHidden joinOnDateBehavior
        metadataPermission ordinal query schemaName sortByColumn sourceExpression sourceType
        statusExpression targetExpression toCardinality toColumn trendExpression type value";
    KEPT.split_whitespace().any(|own| own == property)
}
