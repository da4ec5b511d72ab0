//! Values spelled as CSV cells: formatted, guarded and quoted.

use arrow_array::{Array, ArrayRef};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::DataType;

use crate::error::{Result, check_limit};
use crate::export::foreign::Ours;

/// So many bytes can be read from the start of any cell.
pub(super) const REACH: usize = 32;

/// How one column is spelled.
pub(super) struct Style {
    /// What follows each cell.
    pub(super) end: u8,
    pub(super) delimiter: u8,
    pub(super) exact: bool,
    /// Whether a null is `""`. In a file of one column it would be a blank line, which readers drop.
    pub(super) quotes_nulls: bool,
    /// The decimals of every time's seconds.
    pub(super) decimals: usize,
}

/// Where a cell lies in its text.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) start: u32,
    /// Twice the length, plus 1 if it was guarded against running as a formula.
    marked_len: u32,
}

impl Cell {
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        (self.marked_len / 2) as usize
    }

    #[inline(always)]
    pub(super) fn is_guarded(self) -> bool {
        self.marked_len % 2 == 1
    }
}

#[derive(Default)]
pub(super) struct Cells {
    pub(super) text: Vec<u8>,
    pub(super) cells: Vec<Cell>,
}

impl Cells {
    pub(super) fn spell(array: &ArrayRef, style: &Style) -> Result<Self> {
        let options = FormatOptions::new().with_display_error(false);
        let formatter = ArrayFormatter::try_new(array, &options).ours()?;
        let (nulls, guards) = (array.logical_nulls(), is_text(array.data_type()) && !style.exact);
        let (mut text, mut cells, mut value) =
            (Vec::new(), Vec::with_capacity(array.len()), String::new());
        for row in 0..array.len() {
            let (start, mut is_guarded) = (text.len(), false);
            if nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
                value.clear();
                formatter.value(row).write(&mut value).ours()?;
                if style.decimals > 0 {
                    pad_seconds(&mut value, style.decimals);
                }
                is_guarded = guards && is_formula(&value);
                append(&value, is_guarded, style.delimiter, &mut text);
            } else if style.quotes_nulls {
                text.extend(b"\"\"");
            }
            text.push(style.end);
            let marked_len = 2 * (text.len() - start) + usize::from(is_guarded);
            cells.push(Cell { start: start as u32, marked_len: marked_len as u32 });
        }
        check_limit("the bytes of a few rows of CSV", text.len() as u64, i32::MAX as u64)?;
        text.extend([0; REACH]);
        Ok(Self { text, cells })
    }
}

/// Arrow leaves out a fraction's last zeros, in groups of three.
fn pad_seconds(time: &mut String, decimals: usize) {
    let Some(point) = time.find(':').map(|at| at + ":00:00".len()).filter(|&at| at <= time.len())
    else {
        return;
    };
    if !time[point..].starts_with('.') {
        time.insert(point, '.');
    }
    let digits = time[point + 1..].bytes().take_while(u8::is_ascii_digit).count();
    time.insert_str(point + 1 + digits, &"000000000"[..decimals.saturating_sub(digits)]);
}

fn append(value: &str, is_guarded: bool, delimiter: u8, text: &mut Vec<u8>) {
    // Semicolons and tabs separate cells in some locales, and could start a formula there.
    let is_special =
        |byte| byte == delimiter || matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t');
    let is_quoted = value.bytes().fold(value.is_empty(), |any, byte| any | is_special(byte));
    text.extend(is_quoted.then_some(b'"'));
    text.extend(is_guarded.then_some(b'\''));
    if is_quoted {
        text.extend_from_slice(value.replace('"', "\"\"").as_bytes());
        text.push(b'"');
    } else {
        text.extend_from_slice(value.as_bytes());
    }
}

fn is_text(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, entries) => is_text(entries),
        other => other.is_string(),
    }
}

/// Spreadsheets skip leading blanks, and some take the full-width signs too.
fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}
