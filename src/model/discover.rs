//! From paths, patterns and projects to the files that hold models.

mod dedup;
pub(super) mod finder;
mod links;
pub(super) mod pattern;
pub(super) mod project;
pub(super) mod search;
pub(super) mod source;
pub(super) mod text;
