//! Telling from a file's metadata whether it has changed.

use std::fs::Metadata;
use std::time::{Duration, SystemTime};

/// The metadata that changes when a file or a folder does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::model) struct FileStamp {
    pub(in crate::model) written: WriteStamp,
    /// The time of the last change of status, in seconds and nanoseconds. It also shows a write
    /// after which the modification time was set back. Only Unix has it.
    status_changed: (i64, i64),
}

/// The part of a [`FileStamp`] that renaming, unlinking or `chmod` leaves as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::model) struct WriteStamp {
    pub(in crate::model) len: u64,
    modified: Option<SystemTime>,
    /// The device and the inode. Only Unix has them.
    node: (u64, u64),
}

impl FileStamp {
    pub(in crate::model) fn of(status: &Metadata) -> Self {
        #[cfg(unix)]
        let (node, status_changed) = {
            use std::os::unix::fs::MetadataExt;
            ((status.dev(), status.ino()), (status.ctime(), status.ctime_nsec()))
        };
        #[cfg(not(unix))]
        let (node, status_changed) = Default::default();
        let written = WriteStamp { len: status.len(), modified: status.modified().ok(), node };
        Self { written, status_changed }
    }

    /// The stamp of bytes in memory, which never change.
    pub(super) fn of_len(len: u64) -> Self {
        Self { written: WriteStamp { len, modified: None, node: (0, 0) }, status_changed: (0, 0) }
    }

    /// Whether any later write will give another stamp. File times are coarse, so two writes in
    /// quick succession can share one.
    pub(in crate::model) fn is_settled(&self) -> bool {
        let Some(modified) = self.written.modified else { return false };
        let since_epoch = modified.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let resolution = match since_epoch.subsec_nanos() {
            0 => Duration::from_secs(2),
            _ => Duration::from_millis(50),
        };
        modified.elapsed().is_ok_and(|age| age > resolution)
    }
}
