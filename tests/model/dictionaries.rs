//! Large string dictionaries, which are decoded in lockstep and in parallel.

use fastrand::Rng;
use runpack::Kernel;
use runpack::model::arrow_array::cast::AsArray;
use runpack::model::{ColumnType, Model, Options};

use crate::builder::{self, Catalog, Files, Packaging, Page, Stored, column, table};

/// Pages of each kind, with empty strings among short and long ones.
fn pages(rng: &mut Rng, count: usize) -> Vec<(Page, Vec<String>)> {
    let kinds = [
        (Page::Charset(0), "aaaaeeeet0123456789 -XYZ"),
        (Page::Charset(0), "aaaaeeeetéüß"),
        (Page::Charset(4), "оооеежщЯ"),
        (Page::AnyCharset, "aaae水🦀é"),
        (Page::Plain(6), "ab水"),
    ];
    let page = |(page, letters): (Page, &str)| {
        let letters = Vec::from_iter(letters.chars());
        let string = |_| {
            let longest = [1, 12, 12, 90][rng.usize(..4)];
            (0..rng.usize(..longest)).map(|_| letters[rng.usize(..letters.len())]).collect()
        };
        (page, (0..count).map(string).collect())
    };
    kinds.map(page).into()
}

fn files(pages: &[(Page, Vec<String>)]) -> Files {
    let units =
        |strings: &[String]| strings.iter().map(|string| string.encode_utf16().collect()).collect();
    let stored =
        Stored::Strings(pages.iter().map(|(page, strings)| (*page, units(strings))).collect());
    builder::files(
        &[table("t", vec![column("c", ColumnType::String, stored, [3])])],
        Catalog::Sqlite,
    )
}

/// The strings or the error, which must be the same at every level and on any number of threads.
fn decode(files: &Files) -> Result<Vec<String>, String> {
    let bytes = files.package(Packaging::default());
    let decode = |kernel, threads| {
        let mut options = Options::default();
        options.kernel = kernel;
        let model = Model::from_bytes_with(&bytes, &options).unwrap();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let data = pool.install(|| model.tables()[0].columns()?[0].load());
        let data = data.map_err(|error| error.to_string())?;
        Ok(data
            .dictionary()
            .unwrap()
            .as_string::<i32>()
            .iter()
            .flatten()
            .map(String::from)
            .collect())
    };
    let judged = decode(Kernel::SCALAR, 1);
    for (kernel, threads) in Kernel::available().into_iter().rev().zip([3, 1, 2]) {
        assert!(decode(kernel, threads) == judged, "{kernel}");
    }
    judged
}

#[test]
fn every_kind_of_page_comes_back() {
    for count in [1, 70, 300, 301, 302, 303, 30_000] {
        let pages = pages(&mut Rng::with_seed(count as u64), count);
        let expected = Vec::from_iter(pages.iter().flat_map(|(_, strings)| strings.clone()));
        assert!(decode(&files(&pages)).unwrap() == expected, "{count} strings a page");
    }
}

#[test]
fn damage_gives_what_the_scalar_loop_gives() {
    let mut rng = Rng::with_seed(7);
    let whole = files(&pages(&mut rng, 300));
    let mut errors = 0;
    for _ in 0..300 {
        let mut files = whole.clone();
        let bytes = files.get("0.0.dictionary");
        let at = rng.usize(..bytes.len());
        bytes[at] ^= 1 << rng.u8(..8);
        errors += usize::from(decode(&files).is_err());
    }
    assert!((30..270).contains(&errors), "{errors}");
}
