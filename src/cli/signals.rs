//! Removing unfinished files when the command is told to stop.

use std::sync::Once;

use runpack::export::remove_unfinished;

/// Without this, or if it fails, a signal leaves a hidden temporary file, which harms nothing.
pub fn clean_up_on_signal() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| drop(install()));
}

#[cfg(unix)]
fn install() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let mut signals = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGTERM])?;
    let wait =
        move || signals.forever().for_each(|_| remove_unfinished(|| std::process::exit(130)));
    std::thread::Builder::new().spawn(wait).map(drop)
}

#[cfg(not(unix))]
fn install() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(|| remove_unfinished(|| std::process::exit(130)))
}
