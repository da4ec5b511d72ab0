//! The SVG chart of speed by width.

use std::fmt::Write;

use super::Race;

/// Each side's name in the race, its label, its colour and its dashes.
const SIDES: [(&str, &str, &str, &str); 5] = [
    ("fill", "fill (the store limit)", "#777777", "5 4"),
    ("bitpacking", "bitpacking", "#E69F00", "none"),
    ("fastlanes", "fastlanes, native", "#009E73", "none"),
    ("parquet", "parquet", "#CC79A7", "none"),
    ("runpack", "runpack", "#0072B2", "none"),
];

/// A panel for each group, with its title. The cases of each are the widths.
pub fn widths(race: &Race, panels: [(&str, &str); 2]) -> Result<String, std::fmt::Error> {
    let speeds = panels
        .iter()
        .flat_map(|(group, _)| SIDES.iter().flat_map(|side| race.speeds(group, side.0)));
    let top = (speeds.map(|(_, speed)| speed / 1e9).fold(1.0, f64::max) / 5.0).ceil() as usize * 5;
    let y = |billions: f64| 290.0 - 230.0 * billions / top as f64;

    let mut svg = String::from(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 880 370" font-family="sans-serif" font-size="12">"#,
    );
    writeln!(
        svg,
        r#"<title>Decode speed by bit width</title><rect width="880" height="370" fill="white"/>"#
    )?;
    writeln!(
        svg,
        r#"<text x="20" y="22" font-size="15">Billions of u32 values a second, on one thread</text>"#
    )?;
    for (left, (group, title)) in [45, 480].into_iter().zip(panels) {
        let x = |index: usize| left + 10 + 28 * index;
        writeln!(
            svg,
            r#"<text x="{left}" y="48" font-weight="bold">{title}</text><text x="{}" y="326">width in bits</text>"#,
            left + 155
        )?;
        for mark in (0..=top).step_by(5) {
            let y = y(mark as f64);
            writeln!(
                svg,
                r##"<path d="M{left} {y:.1}h384" stroke="#ddd"/><text x="{}" y="{:.1}" text-anchor="end">{mark}</text>"##,
                left - 6,
                y + 4.0
            )?;
        }
        for (index, (width, _)) in race.speeds(group, "runpack").into_iter().enumerate() {
            writeln!(
                svg,
                r#"<text x="{}" y="308" text-anchor="middle">{}</text>"#,
                x(index),
                width.trim_start_matches('0')
            )?;
        }
        for (side, _, colour, dashes) in SIDES {
            let points = race.speeds(group, side).into_iter().enumerate();
            let points: Vec<String> = points
                .map(|(index, (_, speed))| format!("{},{:.1}", x(index), y(speed / 1e9)))
                .collect();
            let (points, weight) = (points.join(" "), if side == "runpack" { 3.5 } else { 2.0 });
            writeln!(
                svg,
                r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{weight}" stroke-dasharray="{dashes}"/>"#
            )?;
        }
    }
    for (left, (_, label, colour, dashes)) in (90..).step_by(145).zip(SIDES.into_iter().rev()) {
        writeln!(
            svg,
            r#"<path d="M{left} 350h24" stroke="{colour}" stroke-width="3" stroke-dasharray="{dashes}"/><text x="{}" y="354">{label}</text>"#,
            left + 30
        )?;
    }
    Ok(svg + "</svg>\n")
}
