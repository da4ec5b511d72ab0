//! Several models, folders and projects.

use std::path::Path;

use crate::builder::{self, Packaging, samples};
use crate::{listing, run_in};

fn write(folder: &Path, name: &str, bytes: &[u8]) {
    std::fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
    std::fs::write(folder.join(name), bytes).unwrap();
}

#[test]
fn a_folder_is_searched_in_depth_and_each_model_gets_its_own() {
    let (folder, shop) = (tempfile::tempdir().unwrap(), samples::shop());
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
