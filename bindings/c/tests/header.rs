//! The header is what cbindgen makes of the source.

#[test]
fn the_header_is_not_stale() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let mut made = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src("src/lib.rs")
        .generate()
        .unwrap()
        .write(&mut made);
    if std::env::var_os("RUNPACK_WRITE_HEADER").is_some() {
        std::fs::write("include/runpack.h", &made).unwrap();
    }
    assert!(
        std::fs::read("include/runpack.h").unwrap() == made,
        "RUNPACK_WRITE_HEADER=1 writes it anew"
    );
}
