use serde_json::Value;

use crate::run;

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
