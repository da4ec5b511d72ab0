use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Database, formatted_rows, is_intact};
use crate::model::{Model, Options};
use runpack_test_support::sqlite_checks::{
    IntactDatabase, Reader, check_damaged, check_intact, random_database,
};

const OURS: Reader = Reader { rows: formatted_rows, is_intact };

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_row_is_sqlites(seed: u64) {
        check_intact(OURS, &random_database(seed));
    }
}

#[test]
fn damage_to_a_page_header_is_refused_if_sqlite_refuses_it() {
    let intact = (0..)
        .map(random_database)
        .find(|bytes| bytes[16] == 2 && (20_000..60_000).contains(&bytes.len()));
    let intact = IntactDatabase::new(intact.unwrap());
    let mut refused = 0;
    for offset in (0..intact.bytes.len())
        .step_by(512)
        .take(25)
        .flat_map(|page| page..page + 20)
        .chain(16..120)
    {
        let mut damaged = intact.bytes.clone();
        damaged[offset] ^= 1 << (offset % 7);
        refused += usize::from(check_damaged(OURS, &intact, &damaged));
    }
    assert!(refused > 20, "{refused}");
}

#[test]
fn a_loop_of_pages_is_an_error() {
    let mut database = rusqlite::Connection::open_in_memory().unwrap();
    let sql = "PRAGMA page_size = 512; CREATE TABLE T (ID, Name); INSERT INTO T VALUES (1, zeroblob(3000));
        WITH RECURSIVE r(n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM r WHERE n < 200) INSERT INTO T SELECT n, n FROM r";
    database.execute_batch(sql).unwrap();
    let intact = database.serialize(rusqlite::MAIN_DB).unwrap().to_vec();
    assert_eq!(check_intact(OURS, &intact), 200);
    // The root's last child, and the first overflow page's next.
    for (offset, page) in [(512 + 8, 2_u32), (1024, 3)] {
        let mut looped = intact.clone();
        looped[offset..offset + 4].copy_from_slice(&page.to_be_bytes());
        let error = Database::open(looped.into(), &Options::default())
            .unwrap()
            .rows("T", &["Name"])
            .err()
            .unwrap();
        assert!(
            error.to_string().contains(&format!("form a loop, or share page {page}")),
            "{error}"
        );
    }
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn every_real_catalog_is_read_as_sqlite_reads_it() {
    let corpus = std::path::PathBuf::from(std::env::var_os("RUNPACK_CORPUS").unwrap());
    let mut catalogs = 0;
    for entry in
        ["models", "cases"].iter().flat_map(|folder| corpus.join(folder).read_dir().unwrap())
    {
        let Ok(Model { backup, .. }) = Model::open(entry.unwrap().path()) else { continue };
        if let Ok(file) = backup.find("", "metadata.sqlitedb") {
            assert!(check_intact(OURS, &backup.read(file).unwrap()) > 0);
            catalogs += 1;
        }
    }
    assert!(catalogs >= 30, "{catalogs}");
}

#[test]
fn any_flipped_bit_is_refused_if_sqlite_refuses_it() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut refused = 0;
    for intact in (0..)
        .map(random_database)
        .filter(|bytes| bytes.len() < 12_000)
        .take(12)
        .map(IntactDatabase::new)
    {
        for _ in 0..150 {
            let mut damaged = intact.bytes.clone();
            damaged[rng.usize(..intact.bytes.len())] ^= 1 << rng.u8(..8);
            refused += usize::from(check_damaged(OURS, &intact, &damaged));
        }
    }
    assert!(refused > 100, "{refused}");
}
