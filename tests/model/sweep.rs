//! Every field of a built model is overwritten in turn. Each outcome is a table or an error.

use fastrand::Rng;
use rayon::prelude::*;

use crate::builder::backup::AUTHOR;
use crate::builder::{self, Catalog, Files, Packaging, samples};
use crate::damage::{catalog_alterations, overwritten, renumbered};
use crate::model_checks::{faults, small_limits};

fn small(catalog: Catalog) -> Files {
    builder::files(&[samples::few_types()], catalog)
}

/// Reads all the models, and checks that the damage was not lost on the way to the reader.
fn sweep(models: impl Iterator<Item = Vec<u8>> + Send) {
    let is_noticed = |bytes: Vec<u8>| {
        let faults = faults(&bytes, &small_limits());
        assert!(faults.iter().all(|fault| !fault.contains(AUTHOR)), "{faults:?}");
        !faults.is_empty()
    };
    let noticed: Vec<bool> = models.par_bridge().map(is_noticed).collect();
    assert!(noticed.iter().filter(|&&is_noticed| is_noticed).count() > noticed.len() / 10);
}

fn replaced(files: &Files, name: &str, bytes: Vec<u8>) -> Vec<u8> {
    let mut files = files.clone();
    *files.get(name) = bytes;
    files.package(Packaging::default())
}

#[test]
fn every_offset_of_the_binary_files() {
    let files = small(Catalog::Sqlite);
    let mut rng = Rng::with_seed(1);
    for name in ["0.0.dictionary", "0.2.dictionary", "0.2.0.idf", "0.2.0.idfmeta"] {
        let bytes = files.clone().get(name).clone();
        let fields = (0..bytes.len()).flat_map(|at| {
            overwritten(&bytes, at, [4, 8][at / 4 % 2], &mut rng).collect::<Vec<_>>()
        });
        let cuts = (0..bytes.len()).step_by(7).map(|len| bytes[..len].to_vec());
        sweep(fields.chain(cuts).map(|bytes| replaced(&files, name, bytes)));
    }
}

#[test]
fn cuts_and_fields_of_whole_files() {
    let mut rng = Rng::with_seed(2);
    let bare = Packaging { member: None, checksums: false, ..Packaging::PBIX };
    for packaging in [
        Packaging::PBIX,
        Packaging { zip64: true, deflated: true, ..Packaging::XLSX },
        bare,
        Packaging { xpress9_groups: 3, ..bare },
    ] {
        let bytes = small(Catalog::Sqlite).package(packaging);
        let offsets: Vec<usize> = (0..200)
            .chain(bytes.len() - 200..bytes.len())
            .chain((0..100).map(|_| rng.usize(..bytes.len())))
            .collect();
        let fields =
            offsets.iter().flat_map(|&at| overwritten(&bytes, at, 4, &mut rng).collect::<Vec<_>>());
        sweep(fields.chain((0..bytes.len()).step_by(97).map(|len| bytes[..len].to_vec())));
    }
}

#[test]
fn every_number_of_the_xml() {
    let files = small(Catalog::Excel);
    let image = files.package(Packaging { xpress8: true, ..Packaging::default() });
    sweep(renumbered(&image, 2));
    for name in ["t0.1.dim.xml", "t0.12.tbl.xml"] {
        let xml = files.clone().get(name).clone();
        // Each element goes missing in turn, by taking another name at both ends.
        let text = String::from_utf8(xml.clone()).unwrap();
        let tags: std::collections::BTreeSet<&str> =
            text.split("</").skip(1).filter_map(|rest| rest.split('>').next()).collect();
        let missing = tags.into_iter().map(|tag| {
            text.replace(&format!("<{tag}"), &format!("<Z{tag}"))
                .replace(&format!("</{tag}"), &format!("</Z{tag}"))
        });
        sweep(
            renumbered(&xml, 1)
                .chain(missing.map(String::into_bytes))
                .map(|xml| replaced(&files, name, xml)),
        );
    }
}

#[test]
fn altered_and_overwritten_sqlite_catalogs() {
    let files = small(Catalog::Sqlite);
    let mut rng = Rng::with_seed(3);
    sweep(catalog_alterations().iter().map(|sql| {
        let mut files = files.clone();
        files.alter_catalog(sql);
        files.package(Packaging::default())
    }));
    let bytes = files.clone().get("metadata.sqlitedb").clone();
    let page_headers =
        (0..bytes.len()).step_by(512).flat_map(|page| page..page + 14).chain(14..110);
    sweep(
        page_headers
            .flat_map(|at| overwritten(&bytes, at, 2, &mut rng).collect::<Vec<_>>())
            .map(|bytes| replaced(&files, "metadata.sqlitedb", bytes)),
    );
}
