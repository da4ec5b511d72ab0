//! The whole process under damage, tight limits and failing output.
#![cfg(target_os = "linux")]

use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use rayon::prelude::*;
use runpack::model::ColumnType;
use runpack::xpress::Xpress9;

use crate::builder::xpress_writer::{Bits, single_threaded, xpress9_block, xpress9_chunk};
use crate::builder::{self, CATALOGS, Catalog, Packaging, Stored, samples};
use crate::damage::{catalog_alterations, overwritten, renumbered};
use crate::{Ran, corpus, finish, listing, run_in, runpack, spawn, with_model};

/// Runs the command for at most 10 seconds, after the shell commands in `limits`.
fn limited(folder: &Path, limits: &str, line: &str) -> Ran {
    let mut shell = Command::new("sh");
    let script = format!("{limits}; exec timeout 10 \"$0\" {line}");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_runpack")]).env("RAYON_NUM_THREADS", "2");
    finish(spawn(shell.current_dir(folder), b""))
}

/// Verifies and exports a model in 2 GB of address space. Returns the verifying run.
fn survives(bytes: &[u8]) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model"), bytes).unwrap();
    let [_, verified] = ["export model -o out --format arrow", "verify model"].map(|line| {
        let ran = limited(folder.path(), "ulimit -v 2000000", line);
        assert!(matches!(ran.status, Some(0 | 1)), "{line}: {:?}: {}", ran.status, ran.stderr);
        ran
    });
    verified
}

fn sweep(models: impl Iterator<Item = Vec<u8>> + Send) {
    assert!(models.par_bridge().filter(|bytes| survives(bytes).status == Some(1)).count() > 0);
}

/// Cuts, and overwritten fields just after the markers of segment metadata and string pages.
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
        models.push(bytes[..rng.usize(..bytes.len())].to_vec());
    }
    models
}

/// The library's tests try every field. This sample is for what only a process shows.
#[test]
fn damage_to_built_models_ends_with_status_0_or_1() {
    let (mut rng, tables) = (Rng::with_seed(1), [samples::few_types()]);
    for (catalog, packaging) in
        CATALOGS.into_iter().zip([Packaging::default(), Packaging::PBIX, Packaging::XLSX])
    {
        sweep(
            damaged(&builder::files(&tables, catalog).package(packaging), 20, &mut rng).into_iter(),
        );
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
        let (file, mut member) = (std::fs::read(&path).unwrap(), Vec::new());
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
        sweep(damaged(stream, 2, &mut rng).into_iter().chain(damaged(&image, 6, &mut rng)));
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
    let ids = (0..3_000_000_u32).map(|row| 3 + (row / 64).wrapping_mul(2_654_435_761) % 999_983);
    let column =
        builder::column("n", ColumnType::Int64, Stored::Scaled { base: 0, magnitude: 1.0 }, ids);
    let (folder, name) = (with_model(&[builder::table("T", vec![column])]), format!("T.{format}"));
    std::fs::create_dir(folder.path().join("out")).unwrap();
    std::fs::write(folder.path().join("out").join(&name), "earlier").unwrap();
    (folder, move |folder: &Path| {
        assert_eq!(listing(&folder.join("out")), [name.as_str()]);
        assert_eq!(std::fs::read(folder.join("out").join(&name)).unwrap(), b"earlier");
    })
}

#[test]
fn a_full_disk_or_a_closed_pipe_harms_nothing() {
    for format in ["parquet", "arrow", "csv"] {
        let (folder, assert_unharmed) = with_earlier_export(format);
        let export = format!("export model --table T --format {format} --force");
        // A limit on file sizes fails a write halfway, as a full disk does.
        limited(folder.path(), "trap '' XFSZ; ulimit -f 16", &format!("{export} -o out"))
            .fails(1, "File too large");
        run_in(folder.path(), &format!("{export} -o /dev/full"), "").fails(1, "No space left");
        assert_unharmed(folder.path());

        let mut child = spawn(runpack(&export).current_dir(&folder), b"");
        drop(child.stdout.take());
        let ran = finish(child);
        assert_eq!((ran.status, ran.stderr.as_str()), (Some(0), ""), "{format}");
    }
}

#[test]
fn an_interrupt_or_an_unwritable_folder_harms_nothing() {
    let (folder, assert_unharmed) = with_earlier_export("csv");
    let (out, export) = (folder.path().join("out"), "export model -o out --format csv --force");
    let mut child = spawn(runpack(export).current_dir(&folder), b"");
    while listing(&out).len() < 2 {
        assert!(child.try_wait().unwrap().is_none());
    }
    assert!(
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -INT {}", child.id()))
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(finish(child).status, Some(130));
    assert_unharmed(folder.path());

    // Permissions do not bind root, but nobody can create a file here.
    run_in(folder.path(), "export model -o /proc/self", "").fails(1, "/proc/self/T.parquet");
    std::fs::set_permissions(&out, std::fs::Permissions::from_mode(0o555)).unwrap();
    if tempfile::tempfile_in(&out).is_err() {
        run_in(folder.path(), export, "").fails(1, "Permission denied");
        assert_unharmed(folder.path());
    }
    std::fs::set_permissions(&out, std::fs::Permissions::from_mode(0o755)).unwrap();
}
