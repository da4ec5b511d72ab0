//! Speeds as a self-contained SVG. The criterion benchmarks draw the README's chart with it too.

const WIDTH: f64 = 880.0;
const MARGIN: f64 = 24.0;
/// Two panels stand side by side.
const PANEL: f64 = 400.0;
const PLOT_HEIGHT: f64 = 210.0;
const BAR: f64 = 15.0;

/// Colours that people with colour blindness tell apart. The last series gets the first.
const COLOURS: [&str; 5] = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9"];
const LIMIT_COLOUR: &str = "#777777";

/// The slowest sample, the median and the fastest, in values a second.
pub type Figure = [f64; 3];

pub struct Chart {
    pub title: String,
    pub conditions: Vec<String>,
    /// The names of the series. The most important is last.
    pub series: Vec<String>,
    /// The name of the series that shows an upper limit. Its figures follow those of the others.
    pub limit: String,
    pub curves: Vec<Curves>,
    pub bars: Vec<Bars>,
}

/// Speed by width, with a row of figures for each series.
pub struct Curves {
    pub title: String,
    pub widths: Vec<u32>,
    pub figures: Vec<Vec<Figure>>,
}

/// One case, with a figure for each series that has one.
pub struct Bars {
    pub title: String,
    pub figures: Vec<Option<Figure>>,
}

/// With three digits, or more for the smallest.
pub fn billions(speed: f64) -> String {
    let billions = speed / 1e9;
    format!(
        "{billions:.*}",
        [100.0, 10.0, 0.1].iter().take_while(|&&limit| billions < limit).count()
    )
}

fn escaped(text: &str) -> String {
    let escape = |character| match character {
        '<' | '>' | '&' | '"' => format!("&#{};", character as u32),
        // XML has no way to write these.
        '\0'..' ' | '\u{FFFE}' | '\u{FFFF}' => '\u{FFFD}'.into(),
        _ => character.into(),
    };
    text.chars().map(escape).collect()
}

fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\"{style}>{}</text>\n", escaped(words))
}

impl Chart {
    fn colour(&self, series: usize) -> &'static str {
        self.series
            .len()
            .checked_sub(series + 1)
            .map_or(LIMIT_COLOUR, |index| COLOURS[index % COLOURS.len()])
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        self.series.iter().chain([&self.limit])
    }

    fn stroke(&self, series: usize) -> String {
        let dashes = if series == self.series.len() { " stroke-dasharray=\"5 4\"" } else { "" };
        let width = if series + 1 == self.series.len() { 3.5 } else { 2.0 };
        format!("fill=\"none\" stroke=\"{}\" stroke-width=\"{width}\"{dashes}", self.colour(series))
    }

    pub fn svg(&self) -> String {
        let mut body = text(MARGIN, 30.0, " font-size=\"16\" font-weight=\"bold\"", &self.title);
        let mut y = 36.0;
        for line in &self.conditions {
            y += 16.0;
            body += &text(MARGIN, y, " fill=\"#555\"", line);
        }
        let mut x = MARGIN;
        for (series, name) in self.names().enumerate() {
            body += &format!("<path d=\"M{x} {}h24\" {}/>", y + 22.0, self.stroke(series));
            body += &text(x + 30.0, y + 26.0, "", name);
            x += 56.0 + 6.5 * name.len() as f64;
        }
        y += 58.0;
        let sides = [MARGIN, WIDTH - MARGIN - PANEL];
        for pair in self.curves.chunks(2) {
            let width = if pair.len() == 1 { WIDTH - 2.0 * MARGIN } else { PANEL };
            body.extend(
                pair.iter().zip(sides).map(|(curves, x)| self.draw_curves(curves, x, y, width)),
            );
            y += PLOT_HEIGHT + 78.0;
        }
        for pair in self.bars.chunks(2) {
            body.extend(pair.iter().zip(sides).map(|(bars, x)| self.draw_bars(bars, x, y)));
            y += 34.0
                + BAR
                    * pair
                        .iter()
                        .map(|bars| bars.figures.iter().flatten().count())
                        .max()
                        .unwrap_or(0) as f64;
        }
        // With an opaque background, it reads the same on a white page and on a black one.
        let height = y - 10.0;
        let title = escaped(&self.title);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" width=\"{WIDTH}\" height=\"{height}\" \
             font-family=\"sans-serif\" font-size=\"12\" fill=\"#111\"><title>{title}</title>\n\
             <rect width=\"{WIDTH}\" height=\"{height}\" rx=\"8\" fill=\"#fff\"/>\n{body}</svg>\n"
        )
    }

    fn draw_curves(&self, curves: &Curves, left: f64, top: f64, width: f64) -> String {
        let highest =
            curves.figures.iter().flatten().map(|figure| figure[2] / 1e9).fold(1e-3, f64::max);
        let power = 10_f64.powf((highest / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|step| highest <= 6.0 * step)
            .unwrap_or(10.0 * power);
        let marks = (highest / step).ceil();
        let bottom = top + 14.0 + PLOT_HEIGHT;
        let y = |speed: f64| bottom - PLOT_HEIGHT * speed / 1e9 / step / marks;
        let x = |index: usize| {
            left + 32.0 + (width - 32.0) * (index as f64 + 0.5) / curves.widths.len() as f64
        };

        let mut svg = text(left, top, " font-weight=\"bold\"", &curves.title);
        for mark in (0..=marks as u32).map(|mark| f64::from(mark) * step) {
            svg += &format!(
                "<path d=\"M{} {:.1}H{}\" stroke=\"#ddd\"/>",
                left + 32.0,
                y(mark * 1e9),
                left + width
            );
            svg += &text(
                left + 26.0,
                y(mark * 1e9) + 4.0,
                " text-anchor=\"end\"",
                &((mark * 1e4).round() / 1e4).to_string(),
            );
        }
        for (index, bits) in curves.widths.iter().enumerate() {
            svg += &text(x(index), bottom + 16.0, " text-anchor=\"middle\"", &bits.to_string());
        }
        svg += &text(
            left + width / 2.0 + 16.0,
            bottom + 34.0,
            " text-anchor=\"middle\" fill=\"#555\"",
            "width in bits",
        );
        for (series, figures) in curves.figures.iter().enumerate() {
            let mut points = String::new();
            let mut ranges = String::new();
            for (index, [slowest, median, fastest]) in
                figures.iter().map(|figure| figure.map(y)).enumerate()
            {
                points += &format!("{:.1},{median:.1} ", x(index));
                ranges += &format!("M{:.1} {slowest:.1}V{fastest:.1}", x(index));
            }
            svg += &format!(
                "<polyline points=\"{points}\" {}/><path d=\"{ranges}\" stroke=\"{}\"/>\n",
                self.stroke(series),
                self.colour(series)
            );
        }
        svg
    }

    /// Each case has a separate scale, since their values differ in kind. A limit far beyond the
    /// series would flatten them, so its bar is broken off.
    fn draw_bars(&self, bars: &Bars, left: f64, top: f64) -> String {
        let fastest = |figures: &[Option<Figure>]| {
            figures.iter().flatten().map(|figure| figure[2]).fold(1.0, f64::max)
        };
        let series = &bars.figures[..self.series.len().min(bars.figures.len())];
        let all = fastest(&bars.figures);
        let is_broken = all > 2.0 * fastest(series);
        let highest = if is_broken { 1.3 * fastest(series) } else { all };
        let mut svg = text(left, top, " font-weight=\"bold\"", &bars.title);
        let mut y = top + 7.0;
        let start = left + 62.0;
        for (series, (name, figure)) in self.names().zip(&bars.figures).enumerate() {
            let Some(figure) = figure else { continue };
            let [slowest, median, fastest] =
                figure.map(|speed| (PANEL - 110.0) * (speed / highest).min(1.0));
            svg += &text(start - 6.0, y + 10.0, " text-anchor=\"end\"", name);
            svg += &format!(
                "<rect x=\"{start}\" y=\"{y}\" width=\"{median:.1}\" height=\"12\" fill=\"{}\"/>",
                self.colour(series)
            );
            svg += &format!(
                "<path d=\"M{:.1} {}H{:.1}\" stroke=\"#111\"/>",
                start + slowest,
                y + 6.0,
                start + fastest
            );
            if is_broken && series == self.series.len() {
                let gap = start + median - 24.0;
                svg += &format!(
                    "<path d=\"M{gap:.1} {}l-6 14\" stroke=\"#fff\" stroke-width=\"5\"/>",
                    y - 1.0
                );
            }
            svg += &text(start + fastest + 6.0, y + 10.0, "", &billions(figure[1]));
            y += BAR;
        }
        svg
    }
}
