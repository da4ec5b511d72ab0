//! The whole process under damage, tight limits and failing output.
#![cfg(target_os = "linux")]

use std::io::Read;

use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use rayon::prelude::*;
use runpack::model::ColumnType;
use runpack::xpress::Xpress9;

use crate::builder::xpress_writer::{Bits, single_threaded, xpress9_block, xpress9_chunk};
use crate::builder::{self, CATALOGS, Catalog, Packaging, Stored, samples};
use crate::damage::{catalog_alterations, overwritten, renumbered};
use crate::unprivileged::{run_unprivileged, set_mode};
use crate::{Ran, corpus, finish, listing, run_in, runpack, spawn, with_model};

/// Runs the command for at most 10 seconds, after the shell commands in `limits`.
fn limited(folder: &Path, limits: &str, line: &str) -> Ran {
    let mut shell = Command::new("sh");
    let script = format!("{limits}; exec timeout 10 \"$0\" {line}");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_runpack")]).env("RAYON_NUM_THREADS", "2");
    finish(spawn(shell.current_dir(folder), b""))
}

/// Describes, exports and verifies a model in 2 GB of address space. Returns the verifying run.
fn survives(bytes: &[u8]) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model"), bytes).unwrap();
    let [_, _, verified] = ["describe model", "export model -o out --format arrow", "verify model"]
        .map(|line| {
            let ran = limited(folder.path(), "ulimit -v 2000000", line);
            assert!(matches!(ran.status, Some(0 | 1)), "{line}: {:?}: {}", ran.status, ran.stderr);
            ran
        });
    verified
}

fn sweep(models: impl Iterator<Item = Vec<u8>> + Send) {
    let refused: Vec<bool> =
        models.par_bridge().map(|bytes| survives(&bytes).status == Some(1)).collect();
    assert!(
        refused.iter().filter(|&&is_refused| is_refused).count() > refused.len() / 10,
        "{refused:?}"
    );
}

fn cuts(bytes: &[u8], count: usize, rng: &mut Rng) -> std::vec::IntoIter<Vec<u8>> {
    Vec::from_iter((0..count).map(|_| bytes[..rng.usize(..bytes.len())].to_vec())).into_iter()
}

/// Overwritten fields just after the markers of segment metadata and string pages.
fn damaged(bytes: &[u8], count: usize, rng: &mut Rng) -> Vec<Vec<u8>> {
    let is_marker = |at: &usize| {
        [&b"<1:C"[..], b"<1:S", &[0xDD, 0xCC, 0xBB, 0xAA]].contains(&&bytes[*at..at + 4])
    };
    let markers: Vec<usize> = (0..bytes.len() - 4).filter(is_marker).chain([102]).collect();
    let mut models = Vec::new();
    for _ in 0..count {
        let near_marker = (markers[rng.usize(..markers.len())] + rng.usize(..60)).min(bytes.len());
        let at = if rng.u8(..4) == 0 { rng.usize(..bytes.len()) } else { near_marker };
        models.extend(overwritten(bytes, at, 8, rng));
    }
    models
}

/// The library's tests try every field. This sample is for what only a process shows.
#[test]
fn damage_to_built_models_ends_with_status_0_or_1() {
    let mut rng = Rng::with_seed(1);
    let tables = [samples::few_types()];
    for (catalog, packaging) in
        CATALOGS.into_iter().zip([Packaging::default(), Packaging::PBIX, Packaging::XLSX])
    {
        let bytes = builder::files(&tables, catalog).package(packaging);
        sweep(damaged(&bytes, 20, &mut rng).into_iter());
        sweep(cuts(&bytes, 20, &mut rng));
    }
    sweep(
        renumbered(&builder::files(&tables, Catalog::Excel).package(Packaging::default()), 1)
            .step_by(7),
    );
    sweep(catalog_alterations().iter().step_by(7).map(|sql| {
        let mut files = builder::files(&tables, Catalog::Sqlite);
        files.alter_catalog(sql);
        files.package(Packaging::default())
    }));
}

#[test]
#[ignore = "needs RUNPACK_CORPUS, and is too slow for CI"]
fn slow_damage_to_real_models_ends_with_status_0_or_1() {
    let mut rng = Rng::with_seed(2);
    for path in corpus::models() {
        let file = std::fs::read(&path).unwrap();
        let mut member = Vec::new();
        // Checksums would catch nearly everything, so most damage goes to the bare image.
        if let Ok(mut package) = zip::ZipArchive::new(std::io::Cursor::new(&file)) {
            for name in ["DataModel", "xl/model/item.data"] {
                let _ = package.by_name(name).map(|mut found| found.read_to_end(&mut member));
            }
        }
        let stream = if member.is_empty() { &file } else { &member };
        let image = Xpress9::parse(stream)
            .and_then(|stream| stream.decode(u64::MAX))
            .unwrap_or_else(|_| stream.clone());
        sweep(cuts(stream, 2, &mut rng).chain(cuts(&image, 6, &mut rng)));
        sweep(damaged(stream, 2, &mut rng).into_iter().chain(damaged(&image, 6, &mut rng)));
    }
}

#[test]
fn a_wide_table_is_exported_in_little_memory() {
    let column = |number| {
        builder::column(
            &format!("c{number}"),
            ColumnType::Int64,
            Stored::Integers(vec![5]),
            [3; 8192],
        )
    };
    let folder = with_model(&[builder::table("T", (0..3000).map(column).collect())]);
    for format in ["csv", "arrow"] {
        let line = format!("export model --table T --format {format} -o /dev/null");
        limited(folder.path(), "ulimit -d 150000", &line).text();
    }
}

#[test]
fn tiny_inputs_that_claim_huge_outputs_are_refused() {
    let claiming = |blocks: u32| {
        let len = u32::MAX as usize;
        let chunk =
            |number| xpress9_chunk(len, &xpress9_block(number, 0, len, 6, &Bits(vec![false; 15])));
        single_threaded(&(0..blocks).flat_map(chunk).collect::<Vec<u8>>())
    };
    survives(&claiming(1)).fails(1, "image");
    survives(&claiming(5)).fails(1, "passes the limit of 17179869184");

    let mut files = builder::files(&[samples::few_types()], Catalog::Sqlite);
    files.get("0.0.dictionary")[28..36].fill(0x7F);
    files.get("0.1.0.idfmeta")[20..28].fill(0x7F);
    let ran = survives(&files.package(Packaging::default()));
    assert!(ran.stderr.contains("\"int\": its dictionary"), "{}", ran.stderr);
    ran.fails(1, "\"cents\": the segment rows");
}

/// A folder with a model that takes a while to export, and an earlier export of it.
fn with_earlier_export(format: &str) -> (tempfile::TempDir, impl Fn(&Path)) {
    // A workbook takes far longer for each row, and outgrows a pipe's buffer with far fewer.
    let rows: u32 = if format == "xlsx" { 100_000 } else { 3_000_000 };
    let ids = (0..rows).map(|row| 3 + (row / 64).wrapping_mul(2_654_435_761) % 999_983);
    let column =
        builder::column("n", ColumnType::Int64, Stored::Scaled { base: 0, magnitude: 1.0 }, ids);
    let folder = with_model(&[builder::table("T", vec![column])]);
    let name = format!("T.{format}");
    std::fs::create_dir(folder.path().join("out")).unwrap();
    std::fs::write(folder.path().join("out").join(&name), "earlier").unwrap();
    (folder, move |folder: &Path| {
        assert_eq!(listing(&folder.join("out")), [name.as_str()]);
        assert_eq!(std::fs::read(folder.join("out").join(&name)).unwrap(), b"earlier");
    })
}

#[test]
fn a_full_disk_or_a_closed_pipe_harms_nothing() {
    for format in ["parquet", "arrow", "csv", "xlsx"] {
        let (folder, assert_unharmed) = with_earlier_export(format);
        let export = format!("export model --table T --format {format} --force");
        // A limit on file sizes fails a write halfway, as a full disk does.
        let ran = limited(folder.path(), "trap '' XFSZ; ulimit -f 16", &format!("{export} -o out"));
        assert!(!ran.stderr.contains("panicked"), "{}", ran.stderr);
        ran.fails(1, "File too large");
        run_in(folder.path(), &format!("{export} -o /dev/full"), "").fails(1, "No space left");
        assert_unharmed(folder.path());

        let mut child = spawn(runpack(&export).current_dir(&folder), b"");
        drop(child.stdout.take());
        let ran = finish(child);
        assert_eq!((ran.status, ran.stderr.as_str()), (Some(0), ""), "{format}");
    }
}

/// Starts an export after the shell commands in `before`, and signals it while it writes.
fn signalled(folder: &Path, before: &str, signal: &str) -> std::process::ExitStatus {
    let script = format!("{before}; exec \"$0\" export model -o out --format csv --force");
    let mut shell = Command::new("env");
    // A test that runs in the background inherits ignored signals.
    shell.args(["--default-signal", "sh", "-c", &script, env!("CARGO_BIN_EXE_runpack")]);
    let mut child = spawn(shell.current_dir(folder), b"");
    while listing(&folder.join("out")).len() < 2 {
        assert!(child.try_wait().unwrap().is_none());
    }
    let kill = Command::new("sh").arg("-c").arg(format!("kill -{signal} {}", child.id())).status();
    assert!(kill.unwrap().success());
    child.wait().unwrap()
}

#[test]
fn a_signal_ends_an_export_cleanly_unless_it_is_ignored() {
    let (folder, assert_unharmed) = with_earlier_export("csv");
    for (name, number) in [("INT", 2), ("HUP", 1)] {
        assert_eq!(signalled(folder.path(), ":", name).signal(), Some(number));
        assert_unharmed(folder.path());
    }
    assert!(signalled(folder.path(), "trap '' HUP", "HUP").success());
    assert!(folder.path().join("out/T.csv").metadata().unwrap().len() > 1 << 20);
}

#[test]
fn an_unwritable_folder_harms_nothing() {
    let (folder, assert_unharmed) = with_earlier_export("csv");
    let out = folder.path().join("out");
    run_in(folder.path(), "export model -o /proc/self", "").fails(1, "/proc/self/T.parquet");

    set_mode(&folder.path().join("model"), 0o644);
    set_mode(&out, 0o555);
    run_unprivileged(folder.path(), "export model -o out --format csv --force")
        .fails(1, "T.csv: Permission denied");
    assert_unharmed(folder.path());
    set_mode(&out, 0o755);
}
