//! A run as a chart.

use std::path::Path;

use runpack::Kernel;

use super::chart::{Bars, Chart, Curves, Figure};
use super::conditions::Conditions;
use super::figures::{Case, FILL, Timing};
use super::report::noise_notice;

fn figure(timing: &Timing) -> Figure {
    [timing.slowest, timing.median, timing.fastest]
}

/// Whether a file of this name would be taken for another kind of picture.
pub fn is_other_picture(path: &Path) -> bool {
    const OTHERS: [&str; 11] =
        ["bmp", "eps", "gif", "jpeg", "jpg", "pdf", "png", "svgz", "tif", "tiff", "webp"];
    path.extension()
        .is_some_and(|extension| OTHERS.iter().any(|other| extension.eq_ignore_ascii_case(other)))
}

pub fn svg(cases: &[Case], kernels: &[Kernel], conditions: &Conditions) -> String {
    let levels = Vec::from_iter(kernels.iter().map(|kernel| kernel.name()));
    let methods = || levels.iter().copied().chain([FILL]);
    let has_curves = cases.iter().filter(|case| case.is_in_sweep).count() > 1;
    let (sweep, others): (Vec<_>, Vec<_>) =
        cases.iter().partition(|case| has_curves && case.is_in_sweep);
    let curves = sweep.first().map(|first| Curves {
        title: format!("xm: {} packed rows, in the L1 cache", first.values),
        widths: sweep.iter().filter_map(|case| case.width).collect(),
        figures: methods()
            .map(|method| sweep.iter().filter_map(|case| case.timing(method).map(figure)).collect())
            .collect(),
    });
    let bars = |case: &&Case| Bars {
        title: format!("{}: {} ({})", case.codec, case.title, case.unit()),
        figures: methods().map(|method| case.timing(method).map(figure)).collect(),
    };
    let how = "Medians, with a line from the slowest sample to the fastest. A fill stores a constant to as many bytes.";
    let chart = Chart {
        title: "runpack: billions a second, on one thread".into(),
        conditions: conditions
            .lines()
            .into_iter()
            .chain([how.into()])
            .chain(noise_notice(cases))
            .collect(),
        series: levels.iter().copied().map(String::from).collect(),
        limit: FILL.into(),
        curves: Vec::from_iter(curves),
        bars: others.iter().map(bars).collect(),
    };
    chart.svg()
}
