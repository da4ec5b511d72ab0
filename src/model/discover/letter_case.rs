//! Finding a file whose name is written in another letter case, as Windows does.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::io;
use std::path::Path;
use std::rc::Rc;

use super::probe;
use crate::model::container::stamp::FileStamp;

/// A folder with fewer entries is cheap to list again.
const MIN_CACHED_ENTRIES: usize = 64;
const MAX_CACHED_FOLDERS: usize = 4;

/// A folder's names, keyed by their lower case. `None` where several names share a key.
type NameIndex = HashMap<String, Option<String>>;

thread_local! {
    /// The large folders that were listed last. Without this, opening each of a folder's projects
    /// would list the whole folder, which takes quadratic time.
    static RECENT: RefCell<VecDeque<(FileStamp, Rc<NameIndex>)>> = RefCell::default();
}

/// The one name in `folder` that equals `name` if letter case is ignored.
pub(super) fn find(folder: &Path, name: &str) -> io::Result<Option<String>> {
    Ok(index_of(folder)?.get(&name.to_lowercase()).cloned().flatten())
}

fn index_of(folder: &Path) -> io::Result<Rc<NameIndex>> {
    let stamp = FileStamp::of(&folder.metadata()?);
    let cached = RECENT.with_borrow(|recent| {
        recent.iter().find(|(listed, _)| *listed == stamp).map(|(_, index)| index.clone())
    });
    if let Some(index) = cached {
        return Ok(index);
    }
    let is_settled = stamp.is_settled();
    let index = Rc::new(read_index(folder)?);
    if is_settled && index.len() >= MIN_CACHED_ENTRIES {
        RECENT.with_borrow_mut(|recent| {
            recent.truncate(MAX_CACHED_FOLDERS - 1);
            recent.push_front((stamp, index.clone()));
        });
    }
    Ok(index)
}

fn read_index(folder: &Path) -> io::Result<NameIndex> {
    let mut index = NameIndex::new();
    for entry in probe::entries(folder)? {
        // A link is JSON, so it cannot name a file whose name is not Unicode.
        if let Ok(name) = entry.file_name().into_string() {
            index.entry(name.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(name));
        }
    }
    Ok(index)
}
