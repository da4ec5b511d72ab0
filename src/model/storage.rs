//! From a file to the files stored in it.

pub(super) mod backup;
pub(super) mod container;
pub(super) mod image;
pub(super) mod package;
pub(super) mod project;
pub(super) mod search;
pub(super) mod source;
pub(super) mod stream;
pub(super) mod text;
pub(super) mod xml;
