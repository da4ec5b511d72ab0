//! From a file to the files stored in it.

pub(super) mod backup;
mod checksums;
pub(super) mod container;
mod files;
pub(super) mod finder;
pub(super) mod image;
pub(super) mod input;
mod links;
mod memory;
mod origin;
pub(super) mod package;
pub(super) mod pattern;
pub(super) mod project;
pub(super) mod search;
pub(super) mod source;
mod stream;
pub(super) mod text;
pub(super) mod xml;
