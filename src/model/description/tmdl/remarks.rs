//! Notices about lines that are not read, or that Power BI would refuse.

use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

/// Further notices are only counted.
const MOST_LISTED: usize = 1000;

#[derive(Clone, Default)]
pub(super) struct Place {
    pub(super) file: Rc<str>,
    pub(super) line: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: line {}", self.file, self.line)
    }
}

#[derive(Default)]
pub(super) struct Remarks {
    /// Each with the number of later lines to which it applies too.
    listed: Vec<(String, usize)>,
    /// The place in that list of each remark that is made only once.
    once: HashMap<String, usize>,
    unlisted: usize,
}

impl Remarks {
    pub(super) fn add(&mut self, place: &Place, remark: impl fmt::Display) {
        match self.listed.len() {
            MOST_LISTED => self.unlisted += 1,
            _ => self.listed.push((format!("{place}: {remark}"), 0)),
        }
    }

    /// For what may stand on many lines. The first is named, and the others are counted.
    pub(super) fn add_once(&mut self, place: &Place, remark: impl fmt::Display) {
        let key = remark.to_string().to_lowercase();
        if let Some(&earlier) = self.once.get(&key) {
            self.listed[earlier].1 += 1;
            return;
        }
        if self.listed.len() < MOST_LISTED {
            self.once.insert(key, self.listed.len());
        }
        self.add(place, remark);
    }

    pub(super) fn finish(self) -> Vec<String> {
        let counted = |(remark, more)| match more {
            0 => remark,
            1 => format!("{remark} (and on 1 more line)"),
            _ => format!("{remark} (and on {more} more lines)"),
        };
        let mut notices = Vec::from_iter(self.listed.into_iter().map(counted));
        if self.unlisted > 0 {
            notices.push(format!("{} more notices about the TMDL are not listed", self.unlisted));
        }
        notices
    }
}
