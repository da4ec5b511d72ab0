//! Several models, folders and projects.

use std::path::Path;

use crate::builder::{self, Packaging, samples};
use crate::{listing, run_in};

fn write(folder: &Path, name: &str, bytes: &[u8]) {
    std::fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
    std::fs::write(folder.join(name), bytes).unwrap();
}

#[test]
fn a_folder_is_searched_in_depth_and_each_model_gets_a_folder() {
    let folder = tempfile::tempdir().unwrap();
    let shop = samples::shop();
    let folder = folder.path();
    write(folder, "in/a/sales.pbix", &builder::model(&shop[..1]));
    write(folder, "in/b/c/SALES.xlsx", &builder::model(&shop[1..]));
    write(folder, "in/b/renamed", &builder::model(&shop));
    write(
        folder,
        "in/b/sheet.xlsx",
        &builder::backup::zip(&[("xl/workbook.xml", b"")], Packaging::default()),
    );
    write(folder, "in/notes.txt", b"text");

    let ran = run_in(folder, "export in in/a -o out", "");
    assert!(ran.stderr.contains("notes.txt: no data model"), "{}", ran.stderr);
    ran.fails(0, "sheet.xlsx: no data model: this is a workbook without Power Pivot");
    assert_eq!(listing(&folder.join("out")), ["SALES_2", "renamed", "sales"]);
    assert_eq!(listing(&folder.join("out/SALES_2")), ["Products.parquet"]);
    assert_eq!(run_in(folder, "verify in", "").text().matches(": ok, ").count(), 3);

    write(folder, "in/a/broken.pbix", &builder::model(&shop)[..5000]);
    run_in(folder, "export in -o again", "").fails(1, "broken.pbix: the backup directory");
    assert_eq!(listing(&folder.join("again")), ["SALES_2", "renamed", "sales"]);
    run_in(folder, "export in/b/sheet.xlsx in/b/renamed -o named", "")
        .fails(1, "without Power Pivot");
    assert_eq!(listing(&folder.join("named")), ["renamed"]);
    run_in(folder, "export in --table Sales -o one.csv", "")
        .fails(2, "several models need a folder");
    run_in(folder, "verify out", "").fails(1, "holds no model");
}

#[test]
fn a_project_opens_through_its_cache() {
    for kind in ["SemanticModel", "Dataset"] {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        write(folder, "p/Shop.v2.pbip", b"{}");
        write(folder, &format!("p/Shop.v2.{kind}/definition.pbism"), b"{}");
        for line in ["tables p/Shop.v2.pbip", "tables p", "export p -o out", "verify p"] {
            run_in(folder, line, "").fails(1, "this project holds no rows");
        }
        write(
            folder,
            &format!("p/Shop.v2.{kind}/.pbi/cache.abf"),
            &builder::model(&samples::shop()),
        );
        assert!(run_in(folder, "tables p", "").text().contains("Products"));
        run_in(folder, "export p/Shop.v2.pbip -o flat", "").bytes();
        assert_eq!(listing(&folder.join("flat")), ["Products.parquet", "Sales.parquet"]);
        run_in(folder, "export p -o out", "").bytes();
        assert_eq!(listing(&folder.join("out")), ["Shop.v2"]);
    }
}

#[test]
fn a_failed_download_is_a_failure_and_what_is_no_model_is_skipped() {
    let folder = tempfile::tempdir().unwrap();
    let zip = |name| builder::backup::zip(&[(name, b"")], Packaging::default());
    let folder = folder.path();
    write(folder, "in/shop.pbix", &builder::model(&samples::shop()));
    write(folder, "in/remote.pbix", &zip("Connections"));
    write(folder, "in/plain.xlsx", &zip("xl/workbook.xml"));
    write(folder, "in/~$plain.xlsx", b"\x05owner");
    write(folder, "in/._shop.pbix", b"\0\x05\x16\x07");
    assert_eq!(run_in(folder, "verify in", "").text().lines().count(), 1);
    for bytes in [&b""[..], b"<!DOCTYPE html>", b"version https://git-lfs", &zip("other")] {
        write(folder, "in/failed.pbix", bytes);
        for line in ["verify in", "describe in", "export in -o out --force"] {
            run_in(folder, line, "").fails(1, "error: in/failed.pbix: no data model");
        }
    }
}

#[test]
fn every_path_is_checked_before_anything_is_exported() {
    let folder = crate::with_model(&samples::shop());
    run_in(folder.path(), "export model Sales -o out", "").fails(1, "put --table before it");
    assert_eq!(listing(folder.path()), ["model"]);
}

#[test]
fn a_project_is_followed_through_its_report() {
    let folder = tempfile::tempdir().unwrap();
    let shop = samples::shop();
    let folder = folder.path();
    let link = "p/reports/Front/definition.pbir";
    write(
        folder,
        "p/Shop.pbip",
        br#"{"artifacts": [{"other": 1}, {"report": {"path": "reports/Front"}}]}"#,
    );
    write(folder, link, br#"{"datasetReference": {"byPath": {"path": "..\\../Real one"}}}"#);
    write(folder, "p/Shop.SemanticModel/.pbi/cache.abf", &builder::model(&shop[..1]));
    run_in(folder, "tables p/Shop.pbip", "").fails(1, "Real one\", which is missing");

    write(folder, "p/Real one/.pbi/cache.abf", &builder::model(&shop[1..]));
    for path in ["p/Shop.pbip", "p"] {
        let tables = run_in(folder, &format!("tables {path}"), "").text();
        assert!(tables.contains("Products") && !tables.contains("Sales"), "{tables}");
    }
    assert_eq!(run_in(folder, "verify p", "").text(), "p/Real one: ok, 1 table, 6 rows\n");

    write(folder, link, br#"{"datasetReference": {"byPath": null, "byConnection": {"connectionString": "secret"}}}"#);
    let ran = run_in(folder, "tables p/Shop.pbip", "");
    assert!(!ran.stderr.contains("secret"));
    ran.fails(1, "no data model: this is a report on a remote model");
}
