//! The errors of a report that goes on past damage.

use std::fmt::Display;

use serde::Serializer;

use crate::error::{Error, Result, fault};

/// Further errors are only counted.
const MOST_LISTED: usize = 1000;

#[derive(Default)]
pub(super) struct Errors {
    listed: Vec<Error>,
    more: usize,
}

impl Errors {
    pub(super) fn push(&mut self, error: Error) {
        match self.listed.len() {
            MOST_LISTED => self.more += 1,
            _ => self.listed.push(error),
        }
    }

    /// The part, or nothing and an error that names its place.
    pub(super) fn keep<T>(&mut self, place: impl Display, part: Result<T>) -> Option<T> {
        part.map_err(|error| self.push(error.within(place))).ok()
    }

    pub(super) fn finish(mut self) -> Vec<Error> {
        if self.more > 0 {
            self.listed.push(fault!(Corrupt, "{} more errors are not listed", self.more));
        }
        self.listed
    }
}

/// Such as `measure "Total"`. A name is cut, so that errors cannot multiply a long one.
pub(super) fn place(what: &str, name: &str) -> String {
    format!("{what} \"{name:.200}\"")
}

pub(super) fn as_texts<S: Serializer>(errors: &[Error], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(errors.iter().map(Error::to_string))
}
