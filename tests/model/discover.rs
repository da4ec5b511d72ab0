//! From paths and patterns to models.

use std::path::Path;

use runpack::model::{self, Finder, Model, Options, is_passed_over, local_path};

use crate::builder::{self, samples};
use crate::projects::{described, project};

const PROJECT: &[u8] = br#"{"artifacts": [{"report": {"path": "front.report"}}]}"#;
const LINK: &[u8] = br#"{"datasetReference": {"byPath": {"path": "../REAL"}}}"#;
const JSON: &[u8] = br#"{"compatibilityLevel": 1500, "model": {"tables": [{"name": "Json"}]}}"#;

/// A project with a decoy, one without a `.pbip`, one of two halves, and a file.
fn repository() -> tempfile::TempDir {
    let shop = builder::model(&samples::shop()[1..]);
    project(&[
        ("a/Shop.pbip", PROJECT),
        ("a/Front.Report/definition.pbir", LINK),
        ("a/Shop.SemanticModel/model.bim", JSON),
        ("a/Real/definition.pbism", b"{}"),
        ("a/Real/definition/model.tmdl", b"model Model"),
        ("a/Real/definition/tables/T.tmdl", b"table Real"),
        ("a/Real/TMDLScripts/draft.tmdl", b"table Draft"),
        ("a/Real/.pbi/cache.abf", &shop),
        ("fabric/F.SemanticModel/definition/T.tmdl", b"table Fabric"),
        ("old/model.bim", JSON),
        ("old/.pbi/cache.abf", &shop),
        ("plain file.abf", &shop),
        ("notes/database.json", b"{\"host\": 1}"),
    ])
}

fn find(root: &Path, finder: Finder<'_>, paths: &[&str]) -> Vec<String> {
    let listing = finder.find(&Vec::from_iter(paths.iter().map(|path| root.join(path))));
    assert!(listing.failures.is_empty(), "{listing:?}");
    let names = listing.models.iter().map(|model| model.path.strip_prefix(root).unwrap());
    names.map(|name| name.to_str().unwrap().replace('\\', "/")).collect()
}

#[test]
fn each_model_is_found_once_whichever_way_leads_to_it() {
    let root = repository();
    #[cfg(unix)]
    std::os::unix::fs::symlink(root.path().join("old"), root.path().join("z link")).unwrap();
    for is_like_duckdb in [false, true] {
        let mut finder = Finder::default();
        finder.searches_folders = !is_like_duckdb;
        finder.matches_hidden = is_like_duckdb;
        let find = |paths| find(root.path(), finder, paths);
        let all = ["a/Shop.pbip", "fabric/F.SemanticModel", "old", "plain file.abf"];
        assert_eq!(find(&["**"]), all);
        assert_eq!(find(&["**/*.pbip", "f*/**", "**", "*.abf", "plain file.abf"]), all);
        assert_eq!(find(&["o*/*.bim", "old/.pbi/*.abf"]), ["old"]);
        assert_eq!(find(&["old/*.bim"]), ["old/model.bim"]);
        assert_eq!(
            find(&["a/**/*.tmdl"]),
            ["a/Real/TMDLScripts/draft.tmdl", "a/Real/definition/model.tmdl"]
        );
    }
    let searched = find(root.path(), Finder::default(), &["", "a"]);
    assert_eq!(searched, ["a/Real", "fabric/F.SemanticModel", "old", "plain file.abf"]);
    let failures =
        Finder::default().find(&[root.path().join("*.none"), root.path().join("notes")]).failures;
    let messages = Vec::from_iter(failures.iter().map(|(_, error)| error.to_string()));
    assert_eq!(messages, ["no file matches", "this folder holds no model"]);
}

#[test]
fn a_projects_files_lead_to_its_model_in_any_letter_case() {
    let root = repository();
    for path in [
        "Shop.pbip",
        "Front.Report/definition.pbir",
        "Real/definition.pbism",
        "Real/definition/model.tmdl",
    ] {
        let path = root.path().join("a").join(path);
        assert_eq!(described(&path).unwrap()["tables"][0]["name"], "Real", "{path:?}");
        assert_eq!(Model::open(&path).unwrap().tables()[0].name(), "Products");
    }
    let lone = described(&root.path().join("a/Real/TMDLScripts/draft.tmdl")).unwrap();
    assert_eq!(lone["tables"][0]["name"], "Draft");

    std::fs::remove_dir_all(root.path().join("a/Front.Report")).unwrap();
    let guessed = described(&root.path().join("a/Shop.pbip")).unwrap();
    assert!(guessed["notices"][0].as_str().unwrap().contains("report is missing"));
}

#[test]
fn a_broken_link_is_one_failure() {
    for files in [
        &[("p/Shop.pbip", PROJECT), ("p/Front.Report/definition.pbir", LINK)][..],
        &[("p/Shop.pbip", PROJECT)],
        &[("p/Front.Report/definition.pbir", LINK)],
    ] {
        let root = project(files);
        for path in ["p", "**"] {
            let listing = Finder::default().find(&[root.path().join(path)]);
            let [only] = &listing.models[..] else { panic!("{listing:?}") };
            let error = model::describe(&only.path, &Options::default()).unwrap_err();
            assert!(!is_passed_over(&only.path, &error), "{error}");
        }
    }
}

#[test]
fn other_layouts_are_read_or_refused_as_what_they_are() {
    let root = project(&[
        ("whole/database.json", JSON),
        ("parts/database.json", JSON),
        ("parts/tables/T/T.json", b"{}"),
        ("old.bim", b"\xEF\xBB\xBF<Batch xmlns=\"\"></Batch>"),
    ]);
    let describe = |path| described(&root.path().join(path));
    for path in ["whole", "whole/database.json"] {
        assert_eq!(describe(path).unwrap()["tables"][0]["name"], "Json");
    }
    for path in ["parts", "parts/database.json"] {
        assert!(
            describe(path)
                .unwrap_err()
                .contains("a folder for each part, which is not read; save it")
        );
    }
    assert!(describe("old.bim").unwrap_err().contains("is in XML"));
    assert_eq!(find(root.path(), Finder::default(), &[""]), ["old.bim", "parts", "whole"]);
}

#[test]
#[cfg(unix)]
fn a_file_uri_is_decoded_unless_it_is_there_as_written() {
    let root = project(&[("100%25/a", b"")]);
    let root = root.path().to_str().unwrap();
    for (written, local) in [
        ("a%20b/*.abf", "a b/*.abf"),
        ("100%25/a", "100%25/a"),
        ("100%25/*", "100%25/*"),
        ("5%", "5%"),
    ] {
        assert_eq!(
            local_path(&format!("file:{root}/{written}"), None),
            Some(format!("{root}/{local}"))
        );
    }
    assert_eq!(local_path("~/a%20b", Some("/home")).as_deref(), Some("/home/a%20b"));
    assert_eq!(local_path("s3://bucket/a", None), None);
}

#[test]
fn a_report_hides_no_model_in_or_below_its_folder() {
    let shop = builder::model(&samples::shop()[1..]);
    let root = project(&[
        ("definition.pbir", br#"{"datasetReference": {"byConnection": {}}}"#),
        ("definition-live.pbir", b"{}"),
        ("definition/report.json", b"{}"),
        ("a.pbix", &shop),
        ("deep/b.pbix", &shop),
    ]);
    assert_eq!(find(root.path(), Finder::default(), &[""]), ["a.pbix", "deep/b.pbix"]);
    assert!(model::search(root.path()).others.is_empty());
}

#[test]
fn a_folder_that_a_pattern_spells_but_does_not_match_gives_a_notice() {
    let root = project(&[("Reports [2024]/a.pbix", b""), ("Reports 2/b.pbix", b"")]);
    let notices = |pattern| Finder::default().find(&[root.path().join(pattern)]).notices;
    assert_eq!(
        find(root.path(), Finder::default(), &["Reports [2024]/*.pbix"]),
        ["Reports 2/b.pbix"]
    );
    assert!(notices("Reports [2024]/*.pbix")[0].contains("Reports [2024], since brackets"));
    assert_eq!(
        find(root.path(), Finder::default(), &["Reports [[]2024]/*.pbix"]),
        ["Reports [2024]/a.pbix"]
    );
    assert!(
        notices("Reports [[]2024]/*.pbix").is_empty() && notices("Reports [23]/*.pbix").is_empty()
    );
}

#[test]
fn a_large_folder_is_listed_again_once_it_changes() {
    let root = project(&[("Shop.pbip", PROJECT), ("Shop.SemanticModel/model.bim", JSON)]);
    for number in 0..100 {
        std::fs::write(root.path().join(number.to_string()), b"").unwrap();
    }
    // Only the listing of a folder that has been at rest is cached.
    std::thread::sleep(std::time::Duration::from_millis(100));
    let table = || described(&root.path().join("Shop.pbip")).unwrap()["tables"][0]["name"].take();
    assert_eq!(table(), "Json");
    for (path, bytes) in
        [("FRONT.REPORT/definition.pbir", LINK), ("real/model.tmdl", b"table Real")]
    {
        std::fs::create_dir(root.path().join(path).parent().unwrap()).unwrap();
        std::fs::write(root.path().join(path), bytes).unwrap();
    }
    assert_eq!(table(), "Real");
}

#[test]
fn a_lone_definition_is_not_told_that_it_lacks_a_cache() {
    let root = project(&[("shop.bim", JSON)]);
    let error = Model::open(root.path().join("shop.bim")).unwrap_err().to_string();
    assert!(error.contains("a model's definition") && !error.contains("cache.abf"), "{error}");
}
