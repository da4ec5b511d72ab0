use serde_json::Value;

use crate::{builder, run, run_in};

#[test]
fn a_whole_run_draws_every_level_within_80_columns() {
    let bars = run("bench", "").text();
    for kernel in runpack::Kernel::available() {
        assert!(bars.contains(&format!("  {kernel} ")), "{bars}");
    }
    for part in ["CPU: ", "GB/s  █", "encoding", "zero-rle", "sparse"] {
        assert!(bars.contains(part), "{bars}");
    }
    assert!(bars.lines().all(|line| line.chars().count() <= 80), "{bars}");
    assert!(!bars.contains("NaN"), "{bars}");
}

#[test]
fn json_has_a_speed_for_every_level_beside_the_fill() {
    let report = json_of(run("bench --json --case narrow --case zero-rle --case sparse", ""));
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
    let bars = run("bench --kernel portable --case narrow --case sparse", "").text();
    assert!(bars.contains("GB/s  █") && bars.contains("  portable "), "{bars}");
    assert!(!bars.contains("  scalar "), "{bars}");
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
        report["results"].as_array().unwrap().iter().filter(|result| result["kernel"] == "scalar");
    assert!(
        results
            .clone()
            .map(|result| &result["width"])
            .eq(&runpack::bitpack::WIDTHS.map(Value::from))
    );
    let speeds = |result: &Value| {
        ["slowest", "values_per_second", "fastest"].map(|key| result[key].as_f64().unwrap())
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
    for (number, result) in old["results"].as_array_mut().unwrap().iter_mut().enumerate() {
        result["values_per_second"] = 1.into();
        [result["slowest"], result["fastest"]] =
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
            .map(|result| result["baseline"]["beyond_spread"] == true)
            .eq([true, false, false, false])
    );
    assert!(
        results.iter().all(|result| result["baseline"]["ratio"] == result["values_per_second"])
    );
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
    assert!(summary.iter().map(|row| &row["group"]).eq(["xm", "xpress9", "dictionary"]));
    let best = results
        .iter()
        .filter(|result| result["codec"] == "xm" && result["kernel"] == summary[0]["kernel"]);
    let number = |result: &Value, key: &str| result[key].as_f64().unwrap();
    let seconds: f64 = best
        .clone()
        .map(|result| number(result, "values") / number(result, "values_per_second"))
        .sum();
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
fn each_case_takes_one_line_and_the_json_keeps_its_names() {
    let line = "bench --kernel portable --case sparse --case count_in";
    let text = run(line, "").text();
    for start in
        ["xm, other, in rows ", "  count_in, mixed ", "sparse, in writes ", "  scattered singles "]
    {
        let line = text.lines().find(|line| line.starts_with(start));
        assert!(line.is_some_and(|line| line.contains('±') || line.contains("portable")), "{text}");
    }
    assert!(!text.contains("a value is"), "{text}");
    let json = run(&format!("{line} --json"), "").text();
    assert!(json.contains("\"scattered singles; a value is x, y and value\""));
    assert!(json.contains("\"count_in on runs and 6-bit packing; GB/s as if of u32 ids\""));
}

#[test]
fn a_baseline_of_another_cpu_or_model_is_named() {
    let line = "bench --case narrow --kernel portable --json";
    let report = json_of(run(line, ""));
    let notes = |pointer: &str, value: Value| {
        let mut old = report.clone();
        *old.pointer_mut(pointer).unwrap() = value;
        run(&format!("{line} --baseline -"), old.to_string()).stderr
    };
    assert_eq!(notes("/date", "2020-01-01".into()), "");
    assert_eq!(notes("/cpu", "Z80".into()), "note: the baseline is from another CPU: Z80\n");
    assert!(notes("/machine/generation", "family 3".into()).contains("of this name: family 3"));
    assert!(notes("/model", "a.pbix".into()).contains("other data: the model a.pbix"));
}

#[test]
fn a_plot_is_not_saved_as_another_kind_of_picture() {
    let folder = tempfile::tempdir().unwrap();
    run_in(folder.path(), "bench --plot x.PNG", "").fails(2, "only SVG");
    assert!(crate::listing(folder.path()).is_empty());
}

#[test]
fn a_far_fill_does_not_flatten_the_bars() {
    let folder = tempfile::tempdir().unwrap();
    run_in(folder.path(), "bench --kernel scalar --case singles --plot x.svg", "").text();
    let svg = std::fs::read_to_string(folder.path().join("x.svg")).unwrap();
    assert!(svg.contains(">sparse: scattered singles (writes)<"), "{svg}");
    // The range's line ends at the level's fastest sample. A panel's bars span 86 to 376.
    let range = svg.split("\" stroke=\"#111\"").next().unwrap();
    let end: f64 = range.rsplit('H').next().unwrap().parse().unwrap();
    assert!(end >= 86.0 + 290.0 / 2.0, "{svg}");
}

#[test]
fn a_sweep_is_drawn_as_a_curve_for_the_level_and_one_for_the_fill() {
    let folder = tempfile::tempdir().unwrap();
    run_in(folder.path(), "bench --kernel portable --case sweep --plot x.svg", "").text();
    let svg = std::fs::read_to_string(folder.path().join("x.svg")).unwrap();
    let curves =
        svg.split("<polyline points=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    assert!(curves.map(|points| points.split_whitespace().count()).eq([14, 14]), "{svg}");
}

#[test]
fn a_users_numbers_get_their_bits_a_value_and_each_levels_speed() {
    let folder = tempfile::tempdir().unwrap();
    let ids = Vec::from_iter((0..6400_u32).map(|row| 1000 + row * 7 % 16));
    let text = String::from_iter(ids.iter().map(|id| format!("x,{id}\r\n")));
    std::fs::write(folder.path().join("ids.csv"), format!("name,id\r\n{text}")).unwrap();
    let encoded = run_in(folder.path(), "encode xm ids.csv", "").bytes();

    let report = json_of(run_in(folder.path(), "bench --data ids.csv --json", ""));
    let bits = 8.0 * encoded.len() as f64 / 6400.0;
    assert!((4.0..4.3).contains(&bits));
    let summary = serde_json::json!({
        "file": "ids.csv", "values": 6400, "bytes": encoded.len(), "bits_per_value": bits
    });
    assert_eq!(report["data"], summary);
    let results = report["results"].as_array().unwrap();
    for kernel in runpack::Kernel::available() {
        for case in ["decode", "batches: 2,048 a batch", "take", "2% selected", "sum"] {
            let is_it =
                |result: &&Value| result["case"] == case && result["kernel"] == kernel.name();
            assert_eq!(results.iter().find(is_it).unwrap()["width"], 4);
        }
    }

    let raw = Vec::from_iter(ids.iter().flat_map(|id| id.to_le_bytes()));
    let text = run("bench --data - --raw --case take", raw).text();
    assert!(text.contains(&format!("{bits:.2} bits a value")), "{text}");
    let other = run("bench --case take --kernel portable --baseline -", report.to_string());
    assert!(other.stderr.contains("other data: 6400 values from ids.csv"), "{}", other.stderr);
}

#[test]
fn numbers_that_cannot_be_measured_are_refused() {
    run("bench --data -", "").fails(1, "no numbers");
    run("bench --data -", "1\n-2\n").fails(1, "line 2");
    run("bench model.pbix --data -", "1\n").fails(2, "--data");
    assert!(run("bench --data - --kernel portable", "7\n").text().contains("1 value in"));
}

#[test]
fn the_list_names_the_cases_that_a_run_times() {
    let list = run("bench --list", "").text();
    let names = json_of(run("bench --list --json", ""));
    assert_eq!(list.lines().count(), names.as_array().unwrap().len());
    for part in ["a batch", "take, mixed", "2% selected, 12-bit", "sweep, width 21", "singles"] {
        assert!(list.contains(part), "{list}");
    }
    let chosen = json_of(run("bench --case batches --kernel portable --json", ""));
    let listed = json_of(run("bench --case batches --list --json", ""));
    let cases = |rows: &Value| {
        Vec::from_iter(rows.as_array().unwrap().iter().map(|row| row["case"].to_string()))
    };
    assert_eq!(cases(&chosen["results"]), cases(&listed));
    assert_eq!(cases(&listed).len(), 2);
}
