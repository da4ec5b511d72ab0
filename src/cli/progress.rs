//! Progress on standard error. Nothing is drawn unless that is a terminal.

use std::sync::LazyLock;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// A bar that is cleared when it is dropped. Its length may grow as work is found.
pub fn bar(doing: &'static str, rows: u64) -> ProgressBar {
    show(ProgressBar::new(rows), doing, "{msg} {wide_bar} {human_pos}/{human_len} rows, {eta} left")
}

pub fn spinner(doing: &'static str) -> ProgressBar {
    let spinner = show(ProgressBar::no_length(), doing, "{msg} {spinner}");
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(Duration::from_millis(120));
    }
    spinner
}

fn show(bar: ProgressBar, doing: &'static str, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates are fixed");
    BARS.add(bar.with_style(style).with_message(doing).with_finish(ProgressFinish::AndClear))
}

/// Runs `print` with the bars out of the way.
pub fn suspend<T>(print: impl FnOnce() -> T) -> T {
    BARS.suspend(print)
}
