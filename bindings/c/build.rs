//! Gives the shared library a soname, so that a program does not record the path that it was linked
//! with.

fn main() {
    // No release breaks an earlier one's programs, so the name has no number.
    match std::env::var("CARGO_CFG_TARGET_OS").as_deref() {
        Ok("macos") => {
            println!("cargo::rustc-cdylib-link-arg=-Wl,-install_name,@rpath/librunpack_c.dylib")
        }
        Ok("linux" | "android" | "freebsd") => {
            println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,librunpack_c.so")
        }
        _ => {}
    }
    println!("cargo::rerun-if-changed=build.rs");
}
