//! Turning the failures of `rust_xlsxwriter` into our errors.

use std::any::Any;
use std::cell::Cell;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rust_xlsxwriter::XlsxError;

use crate::error::{Error, Result, fault};
use crate::export::files::Sink;
use crate::export::options::Options;

thread_local! {
    /// Whether this thread is within [`catching_panics`].
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn from_xlsx(error: XlsxError) -> Error {
    match error {
        XlsxError::TempFileError(_, cause) | XlsxError::IoError(cause) => in_temporary_file(cause),
        other => fault!(Unsupported, "{other}"),
    }
}

fn in_temporary_file(cause: io::Error) -> Error {
    let folder = std::env::temp_dir();
    Error::from(cause).within(format_args!("the workbook's temporary file in {}", folder.display()))
}

/// Runs calls into the crate, which panics when it cannot write its temporary file. The workbook
/// must be dropped after an error.
pub(super) fn catching_panics<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    hide_caught_panics();
    IS_CATCHING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(false);
    outcome.unwrap_or_else(|payload| match os_error_in(&*payload) {
        Some(cause) => Err(in_temporary_file(cause)),
        None => panic::resume_unwind(payload),
    })
}

/// The error in the message of an `unwrap` or an `expect`, such as `…: Os { code: 28, … }`.
fn os_error_in(payload: &(dyn Any + Send)) -> Option<io::Error> {
    let (_, rest) = payload.downcast_ref::<String>()?.split_once("Os { code: ")?;
    Some(io::Error::from_raw_os_error(rest.split(',').next()?.parse().ok()?))
}

fn hide_caught_panics() {
    static IS_INSTALLED: AtomicBool = AtomicBool::new(false);
    if std::thread::panicking() || IS_INSTALLED.swap(true, Relaxed) {
        return;
    }
    let earlier = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        let is_caught = IS_CATCHING.get() && os_error_in(info.payload()).is_some();
        if !is_caught {
            earlier(info);
        }
    }));
}

/// A sink that keeps its first failure, and then discards all that follows. A zip writer that is
/// dropped tries to finish its file, and would print a second failure.
pub(super) struct WatchedSink<'s> {
    pub(super) sink: Sink<'s>,
    /// Compressing takes long, so the caller is asked meanwhile whether to stop.
    pub(super) options: &'s Options,
    pub(super) failure: Option<Error>,
}

impl Write for WatchedSink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.failure.is_none() {
            let written = self.options.advance(0).and_then(|()| Ok(self.sink.write_all(bytes)?));
            self.failure = written.err();
            if self.failure.is_some() {
                return Err(io::ErrorKind::Other.into());
            }
        }
        Ok(bytes.len())
    }

    /// The sink's owner flushes it.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
