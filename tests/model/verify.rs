//! `Model::verify` finds what opening and reading pass by.

use runpack::ErrorKind;
use runpack::model::{Model, Options};

use crate::builder::backup::zip;
use crate::builder::{self, Packaging, samples};
use crate::lazy::lazy;

fn package(model: &[u8]) -> Vec<u8> {
    zip(
        &[("Version", b"the first"), ("DataModel", model), ("Report/Layout", b"the last")],
        Packaging::default(),
    )
}

#[test]
fn the_other_members_are_checked_in_a_file_and_in_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model");
    let intact = package(&builder::model(&samples::shop()));
    for options in [Options::default(), lazy()] {
        let verify_both = |bytes: &[u8]| {
            std::fs::write(&path, bytes).unwrap();
            let outcome = Model::open_with(&path, &options).unwrap().verify();
            assert_eq!(Model::from_bytes_with(bytes, &options).unwrap().verify(), outcome);
            outcome
        };
        verify_both(&intact).unwrap();
        for (member, content) in [("Version", &b"the first"[..]), ("Report/Layout", b"the last")] {
            let mut damaged = intact.clone();
            damaged[intact.windows(content.len()).position(|window| window == content).unwrap()] ^=
                1;
            let error = verify_both(&damaged).unwrap_err();
            assert!(error.is_bad_model() && error.to_string().contains(member), "{error}");
        }
    }

    let model = Model::open(&path).unwrap();
    std::fs::write(&path, b"something else").unwrap();
    assert_eq!(model.verify().unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn a_bad_cell_and_an_unread_chain_are_found() {
    let mut tables = samples::shop();
    tables[0].columns[2].ids[4999] = 99;
    let error = Model::from_bytes(&builder::model(&tables)).unwrap().verify().unwrap_err();
    assert_eq!((error.table(), error.column()), (Some("Sales"), Some("City")));

    let model = Model::from_bytes_with(&samples::with_a_damaged_chain(), &lazy()).unwrap();
    assert!(model.verify().unwrap_err().to_string().contains("a block is damaged"));
}
