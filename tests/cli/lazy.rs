//! Models above `--max-in-memory-size`.

use std::path::Path;

use crate::builder::{self, Catalog, Packaging, samples};
use crate::{Ran, finish, runpack, spawn};

/// With no folder for a temporary file.
fn run_in(folder: &Path, line: &str, input: &[u8]) -> Ran {
    let mut command = runpack(line);
    command.current_dir(folder);
    for name in ["TMPDIR", "TMP", "TEMP"] {
        command.env(name, folder.join("missing"));
    }
    finish(spawn(&mut command, input))
}

#[test]
fn they_read_the_same_with_no_temporary_file() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let bytes = builder::files(&samples::shop(), Catalog::Sqlite).package(Packaging::PBIX);
    std::fs::write(folder.join("shop.pbix"), &bytes).unwrap();
    for line in [
        "export shop.pbix --table Sales --format csv",
        "export - --table Products --format csv",
        "verify shop.pbix",
        "tables shop.pbix",
        "tables shop.pbix Sales",
        "describe -",
        "sizes -",
    ] {
        let input = if line.contains("pbix") { &[][..] } else { &bytes };
        let on_demand = run_in(folder, &format!("{line} --max-in-memory-size 1K"), input);
        assert_eq!(on_demand.text(), run_in(folder, line, input).text(), "{line}");
    }
    run_in(folder, "export shop.pbix -o whole", b"").text();
    run_in(folder, "export shop.pbix -o parts --max-in-memory-size 1K", b"").text();
    for name in ["Sales.parquet", "Products.parquet"] {
        let read = |output: &str| std::fs::read(folder.join(output).join(name)).unwrap();
        assert!(read("parts") == read("whole"));
    }
}

#[test]
fn verify_decodes_the_chains_that_hold_no_column() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.abf"), samples::with_a_damaged_chain()).unwrap();
    let run = |line| run_in(folder.path(), &format!("{line} --max-in-memory-size 1K"), b"");
    assert_eq!(run("export m.abf --table Sales --format csv").text().lines().count(), 5001);
    run("verify m.abf").fails(1, "a block is damaged");
}
