//! Notices about lines that are not read, or that Power BI would refuse.

use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

/// Further notices are only counted.
const MAX_LISTED: usize = 1000;

#[derive(Clone, Default)]
pub(super) struct LineLocation {
    pub(super) file: Rc<str>,
    pub(super) line: usize,
}

impl fmt::Display for LineLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: line {}", self.file, self.line)
    }
}

#[derive(Default)]
pub(super) struct Notices {
    /// Each notice, with the number of later lines to which it applies too.
    listed: Vec<(String, usize)>,
    /// The index in `listed` of each notice that is made only once.
    once: HashMap<String, usize>,
    unlisted: usize,
}

impl Notices {
    pub(super) fn add(&mut self, location: &LineLocation, notice: impl fmt::Display) {
        match self.listed.len() {
            MAX_LISTED => self.unlisted += 1,
            _ => self.listed.push((format!("{location}: {notice}"), 0)),
        }
    }

    /// For a notice that may apply to many lines. The first line is named, and the others are
    /// counted.
    pub(super) fn add_once(&mut self, location: &LineLocation, notice: impl fmt::Display) {
        let key = notice.to_string().to_lowercase();
        if let Some(&earlier) = self.once.get(&key) {
            self.listed[earlier].1 += 1;
            return;
        }
        if self.listed.len() < MAX_LISTED {
            self.once.insert(key, self.listed.len());
        }
        self.add(location, notice);
    }

    pub(super) fn finish(self) -> Vec<String> {
        let counted = |(notice, more)| match more {
            0 => notice,
            1 => format!("{notice} (and on 1 more line)"),
            _ => format!("{notice} (and on {more} more lines)"),
        };
        let mut notices = Vec::from_iter(self.listed.into_iter().map(counted));
        if self.unlisted > 0 {
            notices.push(format!("{} more notices about the TMDL are not listed", self.unlisted));
        }
        notices
    }
}
