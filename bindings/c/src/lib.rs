//! runpack as a C library. `include/runpack.h` is made from these files, and states the rules for
//! pointers, ownership and threads on which every `unsafe` here relies.
#![allow(non_camel_case_types, reason = "the names are those in C")]

mod buffer;
mod codecs;
mod error;
mod kernel;
#[cfg(feature = "model")]
mod model;
mod pointers;
#[cfg(feature = "model")]
#[path = "../../pool.rs"]
mod pool;
mod segment;
mod values;

/// The version of the library that is running, such as "0.1.0". It is never freed.
#[unsafe(no_mangle)]
pub extern "C" fn runpack_version() -> *const std::ffi::c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
