//! Models whose files are decompressed when they are asked for.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};

use runpack::ErrorKind;
use runpack::model::{ColumnType, Model, Options};

use crate::builder::{self, CATALOGS, Catalog, Packaging, Stored, TableSpec, column, samples};
use crate::{Cell, cells, columns, corpus};

/// The numbers that all but fill a window of 64 KiB.
const PERIOD: usize = 8191;
const ROWS: usize = 20 * PERIOD;

/// Only the header of the image is cached, and a small image has a checkpoint at every block.
pub fn lazy() -> Options {
    let mut options = Options::default();
    options.lazy = true;
    options.max_in_memory_bytes = 0;
    options.min_checkpoint_spacing = 0;
    options
}

fn numbers(seed: u64) -> Vec<i64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    Vec::from_iter((0..PERIOD).map(|_| rng.i64(..))).repeat(ROWS / PERIOD)
}

/// Each dictionary is too large to stay, and its matches reach to the edge of a narrow window.
fn echoes(name: &str, seeds: &[u64]) -> TableSpec {
    let column = |seed: &u64| {
        let stored = Stored::Integers(numbers(*seed));
        column(&format!("n{seed}"), ColumnType::Int64, stored, 3..3 + ROWS as u32)
    };
    builder::table(name, seeds.iter().map(column).collect())
}

fn expected(seed: u64) -> Vec<Cell> {
    numbers(seed).into_iter().map(Cell::Integer).collect()
}

fn read(model: &Model, table: usize, column: usize) -> runpack::Result<Vec<Cell>> {
    let table = &model.tables()[table];
    let data = table.load(&table.columns()?[column])?;
    Ok(cells(&data.read(0..data.rows())?))
}

#[test]
fn every_packaging_gives_what_the_whole_image_does() {
    for catalog in CATALOGS {
        let files = builder::files(&[samples::every_type(), samples::segmented(1)], catalog);
        for variant in 0..12 {
            let bytes = files.package(Packaging {
                checksums: variant % 2 == 1,
                xpress8: variant / 2 % 2 == 1,
                xpress9_groups: [0, 1, 3][variant % 3],
                member: (variant >= 6).then_some("DataModel"),
                deflated: variant >= 10,
                ..Packaging::default()
            });
            let whole = Model::from_bytes(&bytes).unwrap();
            let model = Model::from_bytes_with(&bytes, &lazy()).unwrap();
            drop(bytes);
            for (table, judge) in model.tables().iter().zip(whole.tables()).rev() {
                assert_eq!(columns(table), columns(judge), "{catalog:?} {variant}");
            }
            assert_eq!(model.describe(), whole.describe());
            assert_eq!(model.sizes(), whole.sizes());
        }
    }
}

#[test]
fn columns_are_right_in_any_order_when_the_window_slides() {
    let files = builder::files(&[echoes("A", &[0, 1]), echoes("B", &[2])], Catalog::Sqlite);
    for xpress9_groups in [1, 4] {
        let bytes =
            files.package(Packaging { xpress9_groups, narrow_window: true, ..Packaging::PBIX });
        // Checkpoints as dense as they can be, and then further apart than one slide of the window.
        for spacing in [0, 700_000] {
            let mut options = lazy();
            options.max_in_memory_bytes = spacing;
            options.min_checkpoint_spacing = spacing;
            let model = Model::from_bytes_with(&bytes, &options).unwrap();
            for seed in [1, 2, 0, 1] {
                assert!(read(&model, seed / 2, seed % 2).unwrap() == expected(seed as u64));
            }
            assert!(columns(&model.tables()[0]) == [expected(0), expected(1)]);
        }
    }
}

#[test]
fn a_model_holds_only_checkpoints_and_a_column_only_its_bytes() {
    let mut files = builder::files(&[echoes("A", &[0])], Catalog::Sqlite);
    files.0.insert(0, ("padding".into(), vec![7; 12 << 20]));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model");
    fs::write(&path, files.package(Packaging { narrow_window: true, ..Packaging::PBIX })).unwrap();

    let whole = Model::open(&path).unwrap();
    assert_eq!(whole.memory_bytes(), whole.image_bytes());
    let model = Model::open_with(&path, &lazy()).unwrap();
    assert_eq!(model.image_bytes(), whole.image_bytes());
    let data = model.tables()[0].columns().unwrap()[0].load().unwrap();
    // About 32 windows, and the small files, of which the ids are one.
    assert!((30 << 16..45 << 16).contains(&model.memory_bytes()), "{}", model.memory_bytes());
    assert!((8 * ROWS..9 * ROWS).contains(&data.memory_bytes()), "{}", data.memory_bytes());

    // A low limit on memory does not bring the checkpoints closer together.
    let mut sparse = lazy();
    sparse.min_checkpoint_spacing = Options::default().min_checkpoint_spacing;
    let held = Model::open_with(&path, &sparse).unwrap().memory_bytes();
    assert!(held < model.memory_bytes() - (28 << 16), "{held}");

    let mut above = lazy();
    above.max_in_memory_bytes = 1 << 30;
    assert_eq!(Model::open_with(&path, &above).unwrap().memory_bytes(), whole.image_bytes());
}

#[test]
fn a_file_that_changes_gives_the_old_rows_or_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model");
    let bare = Packaging::default();
    for packaging in [bare, Packaging { xpress9_groups: 3, ..bare }, Packaging::PBIX] {
        let package =
            |seed| builder::files(&[echoes("A", &[seed])], Catalog::Sqlite).package(packaging);
        let old = package(0);
        let new = package(1);
        let open_then = |change: &dyn Fn(&mut File)| {
            fs::write(&path, &old).unwrap();
            let whole = Model::open(&path).unwrap();
            let model = Model::open_with(&path, &lazy()).unwrap();
            let mut file = File::options().write(true).open(&path).unwrap();
            let modified = file.metadata().unwrap().modified().unwrap();
            change(&mut file);
            file.set_modified(modified).unwrap();
            assert!(read(&whole, 0, 0).unwrap() == expected(0));
            read(&model, 0, 0)
        };
        let flip = |file: &mut File| {
            file.seek(SeekFrom::Start(30_000)).unwrap();
            file.write_all(&[old[30_000] ^ 1]).unwrap();
        };
        let cut = |file: &mut File| file.set_len(20_000).unwrap();
        let rewrite = |file: &mut File| file.write_all(&new).unwrap();
        for change in [&flip as &dyn Fn(&mut File), &cut, &rewrite] {
            let error = open_then(change).map(drop).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Io);
            assert!(error.to_string().contains("has changed since it was opened"), "{error}");
        }
        let replace = |_: &mut File| {
            fs::write(folder.path().join("new"), &new).unwrap();
            fs::rename(folder.path().join("new"), &path).unwrap();
        };
        assert!(open_then(&replace).unwrap() == expected(0));
    }
}

#[test]
fn the_zip_crc_is_checked_at_opening() {
    let files = builder::files(&[echoes("A", &[0])], Catalog::Sqlite);
    let mut bytes = files.package(Packaging { xpress9_groups: 4, ..Packaging::PBIX });
    bytes[30_000] ^= 1;
    let error = Model::from_bytes_with(&bytes, &lazy()).unwrap_err();
    assert!(error.to_string().contains("fails its CRC"), "{error}");
}

#[test]
fn a_chain_is_decoded_only_for_what_it_holds() {
    let bytes = samples::with_a_damaged_chain();
    assert!(Model::from_bytes(&bytes).unwrap_err().to_string().contains("a block is damaged"));
    let model = Model::from_bytes_with(&bytes, &lazy()).unwrap();
    let intact = Model::from_bytes(&builder::model(&samples::shop())).unwrap();
    assert_eq!(columns(&model.tables()[0]), columns(&intact.tables()[0]));
}

#[test]
fn the_catalogs_count_of_rows_is_checked_against_the_segments() {
    let open = |stated: usize| {
        let mut files = builder::files(&samples::shop()[..1], Catalog::Sqlite);
        files.alter_catalog(&format!(
            "CREATE TABLE SegmentMapStorage (ID INTEGER PRIMARY KEY, RecordCount);
             INSERT INTO SegmentMapStorage VALUES (1, {stated});
             ALTER TABLE PartitionStorage ADD SegmentMapStorageID DEFAULT 1;
             ALTER TABLE ColumnStorage ADD Statistics_RowCount DEFAULT {stated}"
        ));
        Model::from_bytes_with(&files.package(Packaging::PBIX), &lazy()).unwrap()
    };
    assert_eq!(read(&open(5000), 0, 0).unwrap().len(), 5000);
    let error = open(4999).tables()[0].reader().unwrap_err();
    assert!(error.to_string().contains("it has 5000 rows, but the table has 4999"), "{error}");
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn real_models_give_what_their_whole_image_does() {
    let cases = fs::read_dir(corpus::path("cases")).unwrap().map(|entry| entry.unwrap().path());
    let mut compared = 0;
    for path in corpus::models().into_iter().chain(cases) {
        let Ok(whole) = Model::open(&path) else { continue };
        let model = Model::open_with(&path, &lazy()).unwrap();
        assert_eq!(model.describe(), whole.describe(), "{path:?}");
        for (table, judge) in model.tables().iter().zip(whole.tables()).rev() {
            let batches = |table: &runpack::model::Table| {
                Vec::from_iter(table.reader().unwrap().map(Result::unwrap))
            };
            assert!(batches(table) == batches(judge), "{path:?}: {}", table.name());
        }
        compared += 1;
    }
    assert!(compared >= 35, "{compared}");
}
