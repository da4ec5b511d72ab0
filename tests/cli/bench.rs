use serde_json::Value;

use crate::{builder, run, run_in};

#[test]
fn json_has_a_speed_for_every_level_beside_the_fill() {
    let report: Value = serde_json::from_slice(&run("bench --json", "").bytes()).unwrap();
    let results = report["results"].as_array().unwrap();
    for kernel in
        runpack::Kernel::available().into_iter().map(runpack::Kernel::name).chain(["fill"])
    {
        assert!(
            results.iter().any(|result| result["codec"] == "xm" && result["kernel"] == kernel),
            "{kernel}"
        );
    }
    for codec in ["zero-rle", "sparse"] {
        assert!(results.iter().any(|result| result["codec"] == codec), "{codec}");
    }
    for result in results {
        assert!(
            result["values_per_second"].as_f64().unwrap() > 0.0
                && result["threads"].as_u64().unwrap() > 0
        );
    }
}

#[test]
fn a_forced_level_is_the_only_one_drawn() {
    let bars = run("bench --kernel portable", "").text();
    assert!(
        bars.contains("GB/s  █") && bars.contains("  portable ") && !bars.contains("  scalar "),
        "{bars}"
    );
    assert!(
        bars.contains("CPU: ")
            && bars.contains("encoding")
            && bars.lines().all(|line| line.chars().count() <= 80),
        "{bars}"
    );
}

fn json_of(ran: crate::Ran) -> Value {
    serde_json::from_slice(&ran.bytes()).unwrap()
}

#[test]
fn a_chosen_sweep_has_each_width_with_its_spread() {
    let report = json_of(run("bench --json --case sweep --kernel scalar", ""));
    assert!(
        report["machine"]["cores"].as_u64() > Some(0) && report["machine"]["cpu"] == report["cpu"]
    );
    assert!(report["model"].is_null() && report["date"].as_str() > Some("2026"));
    let results =
        report["results"].as_array().unwrap().iter().filter(|own| own["kernel"] == "scalar");
    assert!(
        results.clone().map(|own| &own["width"]).eq(&runpack::bitpack::WIDTHS.map(Value::from))
    );
    let speeds = |own: &Value| {
        ["slowest", "values_per_second", "fastest"].map(|key| own[key].as_f64().unwrap())
    };
    assert!(results.map(speeds).all(|speeds| speeds.is_sorted()));
    run("bench --case nothing-like-it", "").fails(2, "no case");
}

#[test]
fn only_a_change_beyond_the_spread_is_marked() {
    let folder = tempfile::tempdir().unwrap();
    let line = "bench --case narrow --kernel portable";
    let mut old = json_of(run(&format!("{line} --json"), ""));
    // One was far slower and has no spread, as in a release's JSON. The others spread over any speed.
    for (number, own) in old["results"].as_array_mut().unwrap().iter_mut().enumerate() {
        own["values_per_second"] = 1.into();
        [own["slowest"], own["fastest"]] =
            if number == 0 { [Value::Null, Value::Null] } else { [1.into(), 1e15.into()] };
    }
    std::fs::write(
        folder.path().join("old"),
        builder::xpress_writer::utf16(&format!("\u{FEFF}{old}")),
    )
    .unwrap();
    let new = json_of(run_in(folder.path(), &format!("{line} --json --baseline old"), ""));
    let results = new["results"].as_array().unwrap();
    assert!(
        results
            .iter()
            .map(|own| own["baseline"]["beyond_spread"] == true)
            .eq([true, false, false, false])
    );
    assert!(results.iter().all(|own| own["baseline"]["ratio"] == own["values_per_second"]));
    let text = run_in(folder.path(), &format!("{line} --baseline old"), "").text();
    assert_eq!(
        text.lines().filter(|line| line.starts_with("    against") && line.contains('*')).count(),
        1
    );
    run("bench --baseline -", "{}").fails(1, "not the JSON of `runpack bench --json`");
}

#[test]
fn a_model_has_a_total_a_stream_and_dictionaries_and_its_name_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let name = "a&amp;b'.pbix";
    let files = builder::files(&builder::samples::shop(), builder::Catalog::Sqlite);
    std::fs::write(folder.path().join(name), files.package(builder::Packaging::PBIX)).unwrap();
    let line = format!("bench {name} --json --plot out.svg");
    let report = json_of(run_in(folder.path(), &line, ""));
    let summary = report["summary"].as_array().unwrap();
    let results = report["results"].as_array().unwrap();
    assert!(summary.iter().map(|own| &own["group"]).eq(["xm", "xpress9", "dictionary"]));
    let best =
        results.iter().filter(|own| own["codec"] == "xm" && own["kernel"] == summary[0]["kernel"]);
    let number = |own: &Value, key: &str| own[key].as_f64().unwrap();
    let seconds: f64 =
        best.clone().map(|own| number(own, "values") / number(own, "values_per_second")).sum();
    assert!(
        (number(&summary[0], "values_per_second") * seconds - 30_018.0).abs() < 0.01
            && best.count() <= 2
    );

    let svg = std::fs::read_to_string(folder.path().join("out.svg")).unwrap();
    assert!(
        svg.starts_with("<svg xmlns")
            && svg.contains("Data: a&#38;amp;b'.pbix")
            && svg.contains("CPU: ")
    );
    run_in(folder.path(), &line, "").fails(1, "--force");
}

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
