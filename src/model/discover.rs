//! From paths, patterns and projects to the files that hold models.

mod dedup;
pub(super) mod finder;
mod letter_case;
mod links;
pub(super) mod pattern;
mod probe;
pub(super) mod project;
pub(super) mod search;
pub(super) mod source;
pub(super) mod stamp;
pub(super) mod text;
mod tmdl_files;
