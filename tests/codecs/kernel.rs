use runpack::{ErrorKind, Kernel};

#[test]
fn levels_match_the_cpu() {
    let names: Vec<&str> = Kernel::available().into_iter().map(Kernel::name).collect();
    #[cfg(target_arch = "x86_64")]
    let has_avx2 = is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    let has_avx2 = false;
    if !has_avx2 {
        println!("skipping the avx2 kernels: this CPU lacks them");
    }
    let best =
        if has_avx2 { Some("avx2") } else { cfg!(target_arch = "aarch64").then_some("neon") };
    assert_eq!(names, Vec::from_iter(["scalar", "portable"].into_iter().chain(best)));
    assert_eq!("avx2".parse::<Kernel>().is_ok(), has_avx2);
}

#[test]
fn the_fastest_level_runs_unless_one_is_forced() {
    let fastest = Kernel::available().pop().unwrap();
    assert_eq!(Kernel::current(), Kernel::from_env().unwrap().unwrap_or(fastest));
}

#[test]
fn an_unknown_name_lists_the_known_ones() {
    let error = "fast".parse::<Kernel>().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    assert!(error.to_string().contains("scalar, portable"));
}
