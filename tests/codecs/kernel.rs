use std::io::Write;

use runpack::{ErrorKind, Kernel};

#[test]
fn levels_match_the_cpu() {
    let names: Vec<&str> = Kernel::available().into_iter().map(Kernel::name).collect();
    #[cfg(target_arch = "x86_64")]
    let has_avx2 = is_x86_feature_detected!("avx2");
    #[cfg(target_arch = "x86_64")]
    let has_avx512 = is_x86_feature_detected!("avx512vbmi2");
    #[cfg(not(target_arch = "x86_64"))]
    let has_avx2 = false;
    #[cfg(not(target_arch = "x86_64"))]
    let has_avx512 = false;
    let mut expected = vec!["scalar", "portable"];
    for (name, runs) in
        [("avx2", has_avx2), ("avx512", has_avx512), ("neon", cfg!(target_arch = "aarch64"))]
    {
        assert_eq!(name.parse::<Kernel>().is_ok(), runs);
        if runs {
            expected.push(name);
        } else {
            // Unlike `eprintln!`, this shows when the test passes.
            writeln!(std::io::stderr(), "no test runs the {name} level: this CPU lacks it")
                .unwrap();
        }
    }
    assert_eq!(names, expected);
}

#[test]
fn the_fastest_level_runs_unless_one_is_forced() {
    let fastest = Kernel::available().pop().unwrap();
    assert_eq!(Kernel::current(), Kernel::from_env().unwrap().unwrap_or(fastest));
}

#[test]
fn tests_get_the_tunings_of_other_cpus_too() {
    let all = Kernel::available_with_tunings();
    let others = all.strip_prefix(&Kernel::available()[..]).unwrap();
    // Of the tunings for Intel, for Zen 3, for Zen 5 and for the rest, one is this machine's own.
    let expected = if "avx512".parse::<Kernel>().is_ok() { 3 } else { 0 };
    assert_eq!(others.len(), expected);
    assert!(others.iter().all(|kernel| kernel.name() == "avx512"));
}

#[test]
fn an_unknown_name_lists_the_known_ones() {
    let error = "fast".parse::<Kernel>().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    assert!(error.to_string().contains("scalar, portable"));
}
