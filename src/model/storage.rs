//! From a file to the files stored in it.

pub(super) mod backup;
mod checksums;
pub(super) mod container;
mod files;
pub(super) mod image;
pub(super) mod input;
mod memory;
mod origin;
pub(super) mod package;
pub(super) mod project;
pub(super) mod search;
mod stream;
pub(super) mod text;
pub(super) mod xml;
