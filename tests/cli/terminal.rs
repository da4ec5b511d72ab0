//! What the command prints on a terminal.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::Read;
use std::os::fd::FromRawFd;
use std::path::Path;
use std::process::Stdio;
use std::ptr::{null, null_mut};

use runpack::model::ColumnType;
use unicode_width::UnicodeWidthStr;

use crate::builder::{self, Catalog, Packaging, Stored, column, table};
use crate::{described, run_in, runpack};

fn on_terminal(folder: &Path, line: &str, columns: u16) -> String {
    let size = libc::winsize { ws_row: 24, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
    let mut ends = [0; 2];
    let [screen, device] = &mut ends;
    // SAFETY: the pointers are valid or null, and nothing else owns the two new descriptors.
    let [mut screen, device] = unsafe {
        assert_eq!(libc::openpty(screen, device, null_mut(), null(), &size), 0);
        ends.map(|end| File::from_raw_fd(end))
    };
    // The end mark, since another test's child may have inherited the device and keep it open.
    let mut marker = device.try_clone().unwrap();
    let mut child =
        runpack(line).current_dir(folder).stdout(device).stderr(Stdio::null()).spawn().unwrap();
    let waiter = std::thread::spawn(move || {
        let status = child.wait().unwrap();
        std::io::Write::write_all(&mut marker, b"\0").unwrap();
        status
    });
    let mut shown = Vec::new();
    while shown.last() != Some(&0) {
        let mut part = [0; 4096];
        let len = screen.read(&mut part).unwrap();
        shown.extend(&part[..len]);
    }
    assert!(waiter.join().unwrap().success());
    String::from_utf8(shown).unwrap().replace(['\r', '\0'], "")
}

fn widest(text: &str) -> usize {
    text.lines().map(UnicodeWidthStr::width).max().unwrap()
}

#[test]
fn words_wrap_and_code_does_not() {
    let folder = tempfile::tempdir().unwrap();
    let words = "合計 of all the sales ".repeat(12);
    let code = "1 + ".repeat(30) + "1";
    let measure = serde_json::json!({ "name": "Total", "description": words, "expression": code });
    let schema =
        serde_json::json!({ "model": { "tables": [{ "name": "T", "measures": [measure] }] } });
    std::fs::write(
        folder.path().join("model"),
        described::template(&schema.to_string(), &described::mashup(b"section S;")),
    )
    .unwrap();

    let piped = run_in(folder.path(), "describe model", "").text();
    assert!(piped.contains(words.trim_end()), "{piped}");
    let shown = on_terminal(folder.path(), "describe model", 50);
    assert!(shown.split_whitespace().eq(piped.split_whitespace()), "{shown}");
    let long = Vec::from_iter(shown.lines().filter(|line| line.width() > 50));
    assert!(long.len() == 1 && long[0].ends_with(&code), "{shown}");
}

#[test]
fn sizes_fit_and_total_the_automatic_date_tables() {
    let long = "LocalDateTable_0f3c9a52-7d41-4b6e-9c1d-2e8f5a7b3c9";
    let numbers = |name: &str, rows: u32| {
        let stored = Stored::Integers((0..rows.into()).collect());
        vec![column(name, ColumnType::Int64, stored, 3..3 + rows)]
    };
    let tables = [
        table("Sales", numbers(&"売上高".repeat(20), 20_000)),
        table(&format!("{long}1"), numbers("Day", 3000)),
        table(&format!("{long}2"), numbers("Day", 2000)),
    ];
    let mut files = builder::files(&tables, Catalog::Sqlite);
    files.alter_catalog(
        "CREATE TABLE Annotation AS SELECT ID, 3 ObjectType, ID ObjectID, '__PBI_LocalDateTable' Name, 'true' Value
         FROM [Table] WHERE Name LIKE 'Local%'",
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model"), files.package(Packaging::default())).unwrap();

    let shown = on_terminal(folder.path(), "sizes model", 80);
    assert_eq!(widest(&shown), 80, "{shown}");
    assert!(
        shown.contains("…")
            && shown.contains("b3c91  ")
            && shown.contains("b3c92  ")
            && shown.contains("20,000"),
        "{shown}"
    );
    let piped = run_in(folder.path(), "sizes model", "").text();
    assert!(piped.contains(&format!("{long}1")));
    assert!(on_terminal(folder.path(), "sizes model", 250).contains('█'));
    assert!(widest(&on_terminal(folder.path(), "sizes .", 80)) <= 80);

    let sizes: serde_json::Value =
        serde_json::from_str(&run_in(folder.path(), "sizes model --json", "").text()).unwrap();
    let tables = sizes["tables"].as_array().unwrap();
    assert!(tables.iter().map(|table| &table["auto_date"]).eq(&[false, true, true]));
    let bytes: f64 = tables[1..].iter().map(|table| table["bytes"].as_f64().unwrap()).sum();
    let share = 100.0 * bytes / sizes["bytes"].as_f64().unwrap();
    let total = format!("{:.1} kB ({share:.1}%) is in 2 automatic date tables", bytes / 1000.0);
    assert!(shown.lines().any(|line| line == total), "{shown}");
}

#[test]
fn head_fits_and_says_what_it_left_out() {
    let text =
        |name: &str, text: &str| column(name, ColumnType::String, Stored::strings(&[text]), [3; 2]);
    let columns = vec![
        column("When", ColumnType::DateTime, Stored::Reals(vec![46_000.5]), [3; 2]),
        text("Note", &"売上\n".repeat(40)),
        text("City", "Oslo"),
        text("Street", "a street with a long name"),
    ];
    let folder = crate::with_model(&[table("T", columns)]);
    let shown = on_terminal(folder.path(), "head model T -n 1", 60);
    assert!(widest(&shown) <= 60, "{shown}");
    for expected in [
        "2025-12-09T12:00:00  売上\\n",
        "…  Oslo\n",
        "1 of 2 rows",
        "3 of 4 columns",
        "left out: Street",
        "is cut",
    ] {
        assert!(shown.contains(expected), "{expected} in {shown}");
    }
    assert!(widest(&on_terminal(folder.path(), "head model T", 12)) <= 12);
    assert_eq!(on_terminal(folder.path(), "head model T --columns City", 60), "City\nOslo\nOslo\n");
}
