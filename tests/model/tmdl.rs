//! TMDL as people type it. Each expected value is what Microsoft's own reader gave, or it refused the text.

use serde_json::{Value, json};

use crate::projects::{of_json, of_tmdl};

/// `→` stands for a tab and `¶` for the end of a line.
fn read(text: &str) -> Value {
    of_tmdl(text.replace('→', "\t").replace('¶', "\n"))
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

const DAX: &str = "/tables/0/measures/0/expression";
const FORMAT: &str = "/tables/0/measures/0/format";
const QUERY: &str = "/tables/0/partitions/0/query";

#[test]
fn what_microsoft_reads_is_read_the_same_and_with_no_notice() {
    for (text, pointer, expected) in [
        ("table T¶→measure M =¶→→VAR a = 1¶→→RETURN a", DAX, "VAR a = 1\nRETURN a"),
        ("table T¶→measure M =¶→  1", DAX, "1"),
        ("table T¶→measure M =¶→→1¶→→isHidden", DAX, "1\nisHidden"),
        ("table T¶→measure M =¶¶→→→a  ¶→→→→ ¶→→→→b¶¶", DAX, "\na\n\n\tb"),
        ("table T¶→measure M =¶→→  a¶→→→b", DAX, "  a\n\tb"),
        ("table T¶→measure M =¶→→→a¶            b", DAX, "\t\t\ta\n            b"),
        ("table T¶→measure M =¶→→→→a¶→→→formatString: 0", FORMAT, "0"),
        ("table T¶→measure M = ```¶→→→a¶→b¶→→```", DAX, "\t\ta\nb"),
        ("table T¶→measure M = ```¶→→→a ¶→¶→→→b¶→→→```", DAX, "a \n\nb"),
        ("table T¶→measure M = 1¶→ formatString: 0", FORMAT, "0"),
        ("table T¶  measure M = 1¶→formatString =¶→ 0", FORMAT, "0"),
        ("table T¶ →measure M = 1¶    measure N = 2", "/tables/0/measures/1/expression", "2"),
        (
            "table T¶role R¶→tablePermission t =¶→→T[a] = 1",
            "/roles/0/filters/0/expression",
            "T[a] = 1",
        ),
        ("table T¶role R¶→tablePermission t = 1", "/roles/0/filters/0/table", "T"),
        ("table T¶→column A¶→column B¶→→sortByColumn: T.a", "/tables/0/columns/1/sort_by", "A"),
        (
            "table T¶→column A¶→hierarchy H¶→→level L¶→→→column: a",
            "/tables/0/hierarchies/0/levels/0",
            "A",
        ),
        (
            "table T¶→column A¶relationship r¶→fromColumn: t.a¶→toColumn: T.A",
            "/relationships/0/from_column",
            "A",
        ),
        ("table T¶→partition P = query¶→→query = SELECT 1", QUERY, "SELECT 1"),
        ("table T¶→partition P = M¶→→expression =¶→→→1", QUERY, "1"),
        (
            "table T¶→partition P¶→→sourceType: calculated¶→→source = {1}",
            "/tables/0/expression",
            "{1}",
        ),
        (
            "table T¶→partition P = entity¶→→source¶→→→entityName: e",
            "/tables/0/partitions/0/source_table",
            "e",
        ),
        (
            "table T¶→partition P = entity¶→→schemaName: s",
            "/tables/0/partitions/0/source_schema",
            "s",
        ),
        ("expression E =¶  1¶→2", "/queries/0/expression", "  1\n\t2"),
        ("database¶→model Model¶→→table T", "/tables/0/name", "T"),
    ] {
        let model = read(text);
        assert_eq!(model.pointer(pointer), Some(&json!(expected)), "{text}");
        assert_eq!([&model["notices"], &model["errors"]], [&json!([]); 2], "{text}");
    }
}

#[test]
fn what_is_not_read_or_microsoft_refuses_is_named_with_its_line() {
    for (text, notice) in [
        ("table T¶measure M = 1", "line 2: measure cannot stand like this under the model"),
        (
            "table T¶→column A¶→→measure M = 1",
            "line 3: measure cannot stand like this under the column",
        ),
        ("table T¶→column A¶→→annotation a = b¶→→→measure M = 1", "line 4: measure cannot"),
        ("table T¶→measure M = VAR a = 1¶→→→RETURN a", "line 3: the word \"RETURN\" is not known"),
        ("table T¶→isHidden¶→→measure M = 1", "line 3: its indent puts this under a property"),
        ("table T¶→measure M =¶→measure N = 1", "line 2: no line below this = is deep enough"),
        ("table T¶→measure M =¶→→formatString: 0", "line 2: this = has no code"),
        ("table T¶→→measure M = 1¶→measure N = 1", "line 3: Power BI refuses this indent"),
        ("table T¶→measure M = 1¶→isHidden", "line 3: Power BI needs a property under its object"),
        ("table T¶table t", "line 2: Power BI refuses table \"t\""),
        ("table T¶→measure M = 1¶→measure M = 2", "line 3: measure \"M\" is declared again"),
        ("table T¶→isHidden¶table T¶→isHidden: false", "line 4: isHidden is set again"),
        ("table T¶→measure My M = 1", "line 2: Power BI needs this name in single quotes"),
        ("table T¶→measure a.b = 1", "line 2: without single quotes"),
        ("table T = 1", "line 1: nothing can follow an ="),
        ("table T¶→column A¶→→dataType: whole", "line 3: the dataType \"whole\" is not known"),
        ("table T¶→column A¶→→isKey: 1", "line 3: isKey is not true or false"),
        ("table T¶→column A¶→→sortByColumn: Z", "line 2: this refers to column \"Z\""),
        (
            "table T¶→partition P = m¶→→query = 1",
            "line 2: a partition of the type \"m\" has no query",
        ),
        ("table T¶→/// a¶→isHidden", "line 3: a property has no description"),
        ("table T¶→/// a", "line 2: this description has no object"),
        ("/// a¶¶table T", "line 2: Power BI needs a description right above"),
    ] {
        let notices = read(text)["notices"].take();
        let is_named =
            notices[0].as_str().is_some_and(|text| text.contains(&format!("a.tmdl: {notice}")));
        assert!(is_named && notices.get(1).is_none(), "{text}: {notices}");
    }
}

#[test]
fn what_has_a_plain_meaning_is_still_read() {
    for (text, expected) in [
        ("table T¶// note¶→measure M = 1", "1"),
        ("table T¶→measure M =¶→→→→VAR a = 1¶→→→RETURN a¶→→isHidden", "\tVAR a = 1\nRETURN a"),
        ("database¶→table T¶→→measure M = 1", "1"),
        ("createOrReplace¶→table T¶→→measure M = 1", "1"),
    ] {
        let model = read(text);
        assert_eq!(model.pointer(DAX), Some(&json!(expected)), "{text}");
        assert!(model["notices"][0].is_string(), "{text}");
    }
}

#[test]
fn an_unknown_word_gets_one_notice_and_takes_no_code_with_it() {
    let model = read(
        "table T¶→measure M =¶→→→1¶→→novelty: a¶→measure N = 2¶→→Novelty¶→→→inner =¶→→→→<¶→→isHidden",
    );
    assert_eq!(model.pointer(DAX), Some(&json!("1")));
    assert_eq!(model["tables"][0]["measures"][1]["hidden"], true);
    let notice = "line 4: the word \"novelty\" is not known, so it is not read, nor what is under it (and on 1 more line)";
    assert!(
        model["notices"][0].as_str().unwrap().ends_with(notice) && model["notices"][1].is_null()
    );
}

#[test]
fn the_words_of_later_releases_give_no_notice() {
    let model = read(
        "function My.Twice =¶→(x) =>¶→→2 * x¶table T¶→calendar C¶→→calendarColumnGroup = year¶→→→primaryColumn: Y¶\
         →calculationGroup¶→→noSelectionExpression = 1¶→→→formatStringDefinition = 2¶→→multipleOrEmptySelectionExpression =¶→→→→3",
    );
    assert_eq!(model["notices"], json!([]));
    assert_eq!(
        model["functions"],
        json!([{ "name": "My.Twice", "expression": "(x) =>\n\t2 * x" }])
    );
    assert_eq!(
        model["tables"][0]["selection_expressions"],
        json!([
            { "name": "multiple_or_empty_selection", "expression": "3", "format_expression": null },
            { "name": "no_selection", "expression": "1", "format_expression": "2" },
        ])
    );
}

#[test]
fn choices_in_json_have_any_letter_case_and_an_unknown_one_is_named() {
    let model = of_json(json!({
        "tables": [{
            "name": "T",
            "columns": [{ "name": "A", "dataType": "Int64" }, { "name": "R", "type": "RowNumber" }, { "name": "B", "dataType": "whole" }],
            "partitions": [{ "name": "P", "source": { "type": "M", "expression": "1" } }],
        }],
        "relationships": [{
            "fromTable": "T", "fromColumn": "A", "toTable": "T", "toColumn": "B", "toCardinality": "MANY",
            "crossFilteringBehavior": "BothDirections", "joinOnDateBehavior": "DatePartOnly",
        }],
    }));
    for (pointer, expected) in [
        ("/tables/0/columns/0/type", json!("int64")),
        ("/tables/0/columns/1/name", json!("B")),
        (QUERY, json!("1")),
        ("/relationships/0/to_cardinality", json!("many")),
        ("/relationships/0/both_directions", json!(true)),
        ("/relationships/0/date_part_only", json!(true)),
        ("/notices", json!(["the dataType \"whole\" is not known, so it is not read"])),
    ] {
        assert_eq!(model.pointer(pointer), Some(&expected), "{pointer}");
    }
}
