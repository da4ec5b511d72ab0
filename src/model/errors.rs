//! Collecting the errors of a report that continues after damage.

use std::fmt::Display;

use serde::Serializer;

use crate::error::{Error, Result, fault};

/// Further errors are only counted.
const MAX_LISTED: usize = 1000;

#[derive(Default)]
pub(super) struct Errors {
    listed: Vec<Error>,
    unlisted: usize,
}

impl Errors {
    pub(super) fn push(&mut self, error: Error) {
        match self.listed.len() {
            MAX_LISTED => self.unlisted += 1,
            _ => self.listed.push(error),
        }
    }

    /// Returns the value of `part`. If that is an error, it is recorded with `location` in front.
    pub(super) fn keep<T>(&mut self, location: impl Display, part: Result<T>) -> Option<T> {
        part.map_err(|error| self.push(error.within(location))).ok()
    }

    pub(super) fn finish(mut self) -> Vec<Error> {
        if self.unlisted > 0 {
            self.listed.push(fault!(Corrupt, "{} more errors are not listed", self.unlisted));
        }
        self.listed
    }
}

/// Where an error lies, such as `measure "Total"`. The name is truncated, so that many errors
/// cannot repeat a very long one.
pub(super) fn location(what: &str, name: &str) -> String {
    format!("{what} \"{name:.200}\"")
}

pub(super) fn as_texts<S: Serializer>(errors: &[Error], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(errors.iter().map(Error::to_string))
}
