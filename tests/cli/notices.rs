//! Whatever is damaged, dropped or changed is named.

use std::io::Write;
use std::process::Stdio;

use runpack::model::{Options, describe_bytes};

use crate::builder::backup::zip;
use crate::builder::{self, Catalog, Packaging, samples};
use crate::{Ran, described, finish, run_in, runpack, spawn};

fn run_on(line: &str, model: &[u8]) -> Ran {
    finish(spawn(&mut runpack(line), model))
}

fn offset_of(part: &[u8], bytes: &[u8]) -> usize {
    bytes.windows(part.len()).position(|window| window == part).unwrap()
}

#[test]
fn verify_checks_the_crc_of_every_stored_file() {
    let files = builder::files(&[samples::few_types()], Catalog::Excel);
    let intact = files.package(Packaging { checksums: true, ..Packaging::default() });
    run_on("verify -", &intact).text();
    let mut at = 4096;
    for (name, content) in &files.0 {
        at += content.len() + 4;
        let mut damaged = intact.clone();
        damaged[at - 1] ^= 1;
        let ran = run_on("verify -", &damaged);
        assert!(ran.status == Some(1) && ran.stderr.contains("CRC"), "{name}: {}", ran.stderr);
    }
}

#[test]
fn verify_checks_the_other_members_and_all_of_the_catalog() {
    let mut files = builder::files(&samples::shop(), Catalog::Sqlite);
    let model = files.package(Packaging::default());
    let mut bytes =
        zip(&[("DataModel", &model), ("Report/Layout", b"a page")], Packaging::default());
    let at = offset_of(b"a page", &bytes);
    bytes[at] ^= 1;
    let ran = run_on("verify -", &bytes);
    assert_eq!(ran.stdout, b"-: 1 fault outside its columns\n");
    ran.fails(1, "the member \"Report/Layout\"");

    files.alter_catalog("CREATE TABLE Unread (ID); INSERT INTO Unread VALUES (1), (2)");
    files.break_table("Unread");
    run_on("tables -", &files.package(Packaging::default())).text();
    run_on("verify -", &files.package(Packaging::default())).fails(1, "the catalog: unread: page");
}

#[test]
fn a_mashup_cannot_hide_behind_its_own_damage() {
    let model = builder::files(&samples::shop(), Catalog::Excel).package(Packaging::default());
    let item = b"<DataMashup>AAAA</DataMashup>";
    let mut bytes =
        zip(&[("xl/model/item.data", &model), ("customXml/item1.xml", item)], Packaging::default());
    let at = offset_of(item, &bytes);
    bytes[at + 3] ^= 1;
    let errors = describe_bytes(&bytes, &Options::default()).unwrap().errors;
    assert!(
        errors
            .iter()
            .any(|error| error.to_string().contains("DataMashup: the zip package is damaged"))
    );
}

#[test]
fn standard_input_is_not_read_past_the_limit() {
    for command in ["verify", "describe", "sizes", "tables", "bench"] {
        let mut process = runpack(&format!("{command} - --max-image-size 1K"));
        let mut child = process
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let written = child.stdin.take().unwrap().write_all(&vec![0; 8 << 20]);
        assert!(written.is_err(), "{command}");
        finish(child).fails(1, "--max-image-size");
    }
}

#[test]
fn a_date_that_stays_a_timestamp_is_named() {
    let model = samples::typed().package(Packaging::default());
    let line = "export - --table Typed --columns day,noon --format csv";
    assert_eq!(run_on(line, &model).stderr, "");
    let ran = run_on(&format!("{line} --dates typed"), &model);
    assert!(ran.stderr.contains("dates=typed") && !ran.stderr.contains("\"day\""));
    ran.fails(0, "column \"noon\" is marked as a date, but has times of day");
}

#[test]
fn sizes_says_what_else_is_in_the_file() {
    let model = builder::model(&samples::shop());
    let picture = vec![0; 3 * model.len()];
    let members = [("Version", &b"1"[..]), ("DataModel", &model), ("Report/logo.png", &picture)];
    let bytes = zip(&members, Packaging::default());
    let sizes: serde_json::Value =
        serde_json::from_str(&run_on("sizes - --json", &bytes).text()).unwrap();
    assert_eq!([&sizes["file_bytes"], &sizes["model_bytes"]], [bytes.len(), model.len()]);
    let other = serde_json::json!([{ "name": "Report/logo.png", "bytes": picture.len() }, { "name": "Version", "bytes": 1 }]);
    assert_eq!(sizes["other"], other);
    let text = run_on("sizes -", &bytes).text();
    assert!(
        text.contains("(24.9%)") && text.contains("Report/logo.png") && !text.contains("Version"),
        "{text}"
    );
}

#[test]
fn the_command_expands_a_pattern_that_no_shell_has() {
    let folder = crate::with_model(&samples::shop());
    std::fs::write(folder.path().join("t.pbit"), described::template("{}", &[])).unwrap();
    assert_eq!(
        run_in(folder.path(), "verify * model", "").text(),
        "model: ok, 2 tables, 5006 rows\n"
    );
    run_in(folder.path(), "export *.pbix -o out", "").fails(1, "*.pbix: no file matches");
}
