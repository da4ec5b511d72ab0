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
mod segment;
