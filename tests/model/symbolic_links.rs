//! Symbolic links among models: followed where they work, and reported where they are broken.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use runpack::ErrorKind;
use runpack::model::{self, Finder, Model, Options};

use crate::builder::{self, samples};
use crate::projects::{described, project};

fn failures(path: &Path) -> Vec<(PathBuf, String)> {
    let listing = Finder::default().find(&[path]);
    assert!(listing.others.is_empty(), "{listing:?}");
    listing.failures.into_iter().map(|(path, error)| (path, error.to_string())).collect()
}

#[test]
fn a_broken_link_is_a_failure_of_a_search_or_a_pattern() {
    let root = project(&[("a.pbix", &builder::model(&samples::shop()))]);
    let root = root.path();
    symlink("gone", root.join("b.pbix")).unwrap();
    for path in ["", "*.pbix", "**/*.pbix"] {
        let expected = (root.join("b.pbix"), "this symbolic link is broken".into());
        assert_eq!(failures(&root.join(path)), [expected], "{path}");
    }
    // It could have been a folder of models.
    assert_eq!(failures(&root.join("*/*.pbix")).len(), 1);
    assert!(failures(&root.join("*/c.pbix"))[0].1.contains("b.pbix is broken"));
    assert!(failures(&root.join("a*.pbix")).is_empty());

    symlink("loop", root.join("loop")).unwrap();
    assert_eq!(failures(root).len(), 2);
}

#[test]
fn tmdl_is_read_through_links_to_folders_and_once() {
    let root = project(&[
        ("m/definition/model.tmdl", b"model Model"),
        ("m/TMDLScripts/draft.tmdl", b"table Draft"),
        ("elsewhere/T.tmdl", b"table T"),
    ]);
    let definition = root.path().join("m/definition");
    for (link, target) in [
        ("tables", "../../elsewhere"),
        ("again", "tables"),
        ("here", "."),
        ("up", ".."),
        ("notes.md", "gone"),
    ] {
        symlink(target, definition.join(link)).unwrap();
    }
    let description = described(&root.path().join("m")).unwrap();
    assert_eq!(description["tables"].as_array().unwrap().len(), 1);
    assert_eq!(description["tables"][0]["name"], "T");
    assert_eq!(description["notices"], serde_json::json!([]));
}

#[test]
fn no_part_of_a_project_vanishes_behind_a_broken_link() {
    for link in [
        "Shop.SemanticModel/definition/tables",
        "Shop.SemanticModel/definition/U.tmdl",
        "Shop.SemanticModel/.pbi",
        "Shop.Report",
    ] {
        let root = project(&[
            ("Shop.pbip", br#"{"artifacts": [{"report": {"path": "Shop.Report"}}]}"#),
            ("Shop.SemanticModel/definition/T.tmdl", b"table T"),
        ]);
        symlink("gone", root.path().join(link)).unwrap();
        let path = root.path().join("Shop.pbip");
        let error = model::describe(&path, &Options::default()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Io, "{link}");
        assert!(error.to_string().contains(link), "{error}");
        assert!(!Model::open(&path).unwrap_err().is_bad_model());
    }
}
