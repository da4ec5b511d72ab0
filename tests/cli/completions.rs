use crate::run;

#[test]
fn completions_name_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            run(&format!("completions {shell}"), "").text().contains("skip-auto-dates"),
            "{shell}"
        );
    }
    let help =
        crate::finish(crate::spawn(crate::runpack("export --help").env("COLUMNS", "70"), b""))
            .text();
    assert!(help.lines().all(|line| line.len() <= 70), "{help}");
}

/// What the script offers for the last word. Where that is nothing, bash completes a path.
#[cfg(unix)]
fn offered(words: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("my sales.pbix"), "").unwrap();
    let script = run("completions bash", "").text()
        + r#"COMP_WORDS=("$0" "$@") COMP_CWORD=$#; _runpack; echo -n "${COMPREPLY[*]}""#;
    assert!(script.contains("complete -o default "));
    let mut bash = std::process::Command::new("bash");
    bash.args(["-c", &script, "runpack"]).args(words).current_dir(folder.path());
    crate::finish(crate::spawn(&mut bash, b"")).text()
}

#[test]
#[cfg(unix)]
fn bash_offers_words_and_leaves_paths_alone() {
    assert_eq!(offered(&["de"]), "describe decode");
    assert_eq!(offered(&["--kernel", "scalar", "decode", ""]), "xm zero-rle sparse help");
    assert_eq!(offered(&["export", "model", "--skip"]), "--skip-auto-dates");
    assert_eq!(offered(&["export", "--format", "=", "p"]), "parquet");
    assert_eq!(offered(&["completions", "z"]), "zsh");
    let levels =
        Vec::from_iter(runpack::Kernel::available().into_iter().map(runpack::Kernel::name));
    assert_eq!(offered(&["decode", "xm", "--kernel", ""]), levels.join(" "));
    for words in [
        &["tables", ""][..],
        &["tables", "my"],
        &["export", "model", "-o", "my"],
        &["decode", "xm", ""],
    ] {
        assert_eq!(offered(words), "", "{words:?}");
    }
}
