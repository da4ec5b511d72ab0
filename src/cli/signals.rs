//! Removing unfinished files when the command is told to stop.
//!
//! It then dies of that signal, so that a shell's loop stops too; on Windows its status is 130. On Linux a
//! signal that was ignored stays ignored, as `nohup` needs. Other systems do not tell which are, so there a
//! hang-up is never handled.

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

    // Where the system does not tell, a hang-up is left alone, so that `nohup` works.
    let ignored = ignored_signals().unwrap_or(1 << (SIGHUP - 1));
    let handled =
        [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let mut signals = signal_hook::iterator::Signals::new(handled)?;
    // A shell stops a loop only if the command died of the signal.
    let die_of = |signal| {
        drop(remove_unfinished(|| signal_hook::low_level::emulate_default_handler(signal)))
    };
    std::thread::Builder::new().spawn(move || signals.forever().for_each(die_of)).map(drop)
}

/// A bit for each signal, from number 1 on.
#[cfg(unix)]
fn ignored_signals() -> Option<u128> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}

#[cfg(not(unix))]
fn install() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(|| remove_unfinished(|| std::process::exit(130)))
}
