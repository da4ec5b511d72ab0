//! What may not be read is a failure, and is never passed over.
#![cfg(target_os = "linux")]

use std::fs;

use crate::builder::{self, samples};
use crate::unprivileged::{run_unprivileged, set_mode};

#[test]
fn whatever_may_hide_a_model_is_a_failure() {
    let root = tempfile::tempdir().unwrap();
    let shop = builder::model(&samples::shop());
    for (path, bytes) in [
        ("u/a.pbix", &shop[..]),
        ("u/deep/b.pbix", &shop),
        ("u/unnamed", &shop),
        ("u/p/definition/tables/T.tmdl", b"table T"),
        ("u/p/.pbi/cache.abf", &shop),
    ] {
        let path = root.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        path.ancestors()
            .take_while(|path| *path != root.path())
            .for_each(|path| set_mode(path, 0o755));
    }
    run_unprivileged(root.path(), "verify u u/**/*.pbix").text();

    for (forbidden, mode, line) in [
        ("u/deep", 0o000, "verify u/**/*.pbix"),
        ("u/deep", 0o444, "verify u/**/*.pbix"),
        ("u/deep", 0o000, "verify u/*/b.pbix"),
        ("u/deep", 0o000, "verify u"),
        ("u/unnamed", 0o000, "verify u"),
        ("u/unnamed", 0o000, "verify u/*"),
        ("u/p/.pbi", 0o000, "verify u"),
        ("u/p/.pbi", 0o000, "describe u/p"),
        ("u/p/definition", 0o000, "describe u"),
        ("u/p/definition/tables", 0o444, "describe u/p"),
    ] {
        set_mode(&root.path().join(forbidden), mode);
        let ran = run_unprivileged(root.path(), line);
        set_mode(&root.path().join(forbidden), 0o755);
        let is_named = |line: &str| line.contains(forbidden) && line.contains("Permission denied");
        assert!(ran.stderr.lines().any(is_named), "{forbidden}, {line}: {}", ran.stderr);
        assert!(!ran.stderr.contains("no data model"), "{forbidden}, {line}: {}", ran.stderr);
        assert_eq!(ran.status, Some(1), "{forbidden}, {line}");
    }
}
