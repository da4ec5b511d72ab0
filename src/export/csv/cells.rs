//! Values as CSV cells: formatted, guarded against formula injection, and quoted.

use arrow_array::cast::AsArray;
use arrow_array::types::Int32Type;
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;

use crate::error::{Result, check_limit};
use crate::export::format::{formatter, value_type};
use crate::export::texts::{Texts, valid_keys};

/// This many bytes can be read from the start of any cell.
pub(super) const COPY_BYTES: usize = 32;

/// How one column is formatted.
pub(super) struct CellStyle {
    /// What follows each cell.
    pub(super) end: u8,
    pub(super) delimiter: u8,
    pub(super) exact: bool,
    pub(super) decimal_comma: bool,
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
    pub(super) fn of(array: &ArrayRef, style: &CellStyle) -> Result<Self> {
        let mut cells = Self::default();
        cells.format(array, style, false).map(|()| cells)
    }

    /// Formats an array, replacing the previous contents. `is_plain` says that no value holds a
    /// special byte.
    pub(super) fn format(
        &mut self,
        array: &ArrayRef,
        style: &CellStyle,
        is_plain: bool,
    ) -> Result<()> {
        self.text.clear();
        self.cells.clear();
        let nulls = array.logical_nulls();
        let guards = is_text(array.data_type()) && !style.exact;
        let is_null = |row: usize| nulls.as_ref().is_some_and(|nulls| nulls.is_null(row));
        let entries = array.as_dictionary_opt::<Int32Type>().map(|keyed| keyed.values());
        let entries =
            entries.filter(|entries| entries.data_type().is_string() && entries.null_count() == 0);
        if let Some(texts) = entries.and_then(|entries| Texts::new(entries)) {
            texts.for_each(&valid_keys(array), |range| {
                while is_null(self.cells.len()) {
                    self.push_null(style);
                }
                let start = self.text.len();
                texts
                    .append(range, &mut self.text)
                    .map(|()| self.finish_cell(start, (guards, is_plain), style))
            })?;
            (self.cells.len()..array.len()).for_each(|_| self.push_null(style));
        } else {
            let format = formatter(array)?;
            let kind = array.data_type();
            let is_plain = (kind.is_numeric() || *kind == DataType::Boolean)
                && !b"+-.".contains(&style.delimiter);
            let has_comma = style.decimal_comma && value_type(kind).is_numeric();
            for row in 0..array.len() {
                if is_null(row) {
                    self.push_null(style);
                    continue;
                }
                let start = self.text.len();
                format(row, &mut self.text)?;
                if has_comma
                    && let Some(point) = self.text[start..].iter_mut().find(|byte| **byte == b'.')
                {
                    *point = b',';
                }
                if style.decimals > 0 {
                    pad_seconds(&mut self.text, start, style.decimals);
                }
                self.finish_cell(start, (guards, is_plain), style);
            }
        }
        check_limit("the bytes of a few rows of CSV", self.text.len() as u64, i32::MAX as u64)?;
        self.text.extend([0; COPY_BYTES]);
        Ok(())
    }

    fn push_null(&mut self, style: &CellStyle) {
        let start = self.text.len();
        self.text.extend(if style.quotes_nulls { &b"\"\""[..] } else { b"" });
        self.push_cell(start, false, style);
    }

    /// Guards and quotes the value from `start` on, if it needs that.
    #[inline(always)]
    fn finish_cell(&mut self, start: usize, (guards, is_plain): (bool, bool), style: &CellStyle) {
        let value = &self.text[start..];
        let is_guarded =
            guards && !value.first().is_some_and(u8::is_ascii_alphanumeric) && is_formula(value);
        let is_quoted = value.is_empty() || !is_plain && has_special(value, style.delimiter);
        if is_guarded || is_quoted {
            self.escape(start, is_guarded, is_quoted);
        }
        self.push_cell(start, is_guarded, style);
    }

    fn escape(&mut self, start: usize, is_guarded: bool, is_quoted: bool) {
        if is_quoted && self.text[start..].contains(&b'"') {
            let value = self.text.split_off(start);
            self.text.extend(
                value
                    .into_iter()
                    .flat_map(|byte| std::iter::repeat_n(byte, 1 + usize::from(byte == b'"'))),
            );
        }
        for (character, _) in
            [(b'\'', is_guarded), (b'"', is_quoted)].into_iter().filter(|(_, is_wanted)| *is_wanted)
        {
            self.text.insert(start, character);
        }
        if is_quoted {
            self.text.push(b'"');
        }
    }

    #[inline(always)]
    fn push_cell(&mut self, start: usize, is_guarded: bool, style: &CellStyle) {
        self.text.push(style.end);
        let marked_len = 2 * (self.text.len() - start) + usize::from(is_guarded);
        self.cells.push(Cell { start: start as u32, marked_len: marked_len as u32 });
    }
}

/// Pads the seconds of the time at `start` with zeros, to `decimals` decimals.
fn pad_seconds(text: &mut Vec<u8>, start: usize, decimals: usize) {
    let colon = text[start..].iter().position(|&byte| byte == b':');
    let Some(point) =
        colon.map(|offset| start + offset + ":00:00".len()).filter(|&offset| offset <= text.len())
    else {
        return;
    };
    if text.get(point) != Some(&b'.') {
        text.insert(point, b'.');
    }
    let digits = text[point + 1..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let end = point + 1 + digits;
    text.splice(end..end, std::iter::repeat_n(b'0', decimals.saturating_sub(digits)));
}

/// Whether text needs quotes. Semicolons and tabs separate cells in some locales, and could start a
/// formula there.
#[inline(always)]
pub(super) fn has_special(text: &[u8], delimiter: u8) -> bool {
    let specials = [delimiter, b',', b'"', b'\n', b'\r', b';', b'\t'];
    let in_vector = |bytes: &[u8; 16]| {
        let bytes = wide::u8x16::from_array(*bytes);
        specials
            .iter()
            .fold(wide::u8x16::splat(0), |any, &character| {
                any | bytes.simd_eq(wide::u8x16::splat(character))
            })
            .any()
    };
    match text.last_chunk() {
        Some(last) => text.as_chunks().0.iter().any(in_vector) || in_vector(last),
        None => text.iter().fold(false, |any, byte| {
            specials.iter().fold(any, |any, character| any | (byte == character))
        }),
    }
}

fn is_text(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, entries) => is_text(entries),
        other => other.is_string(),
    }
}

/// Whether a spreadsheet could run the text as a formula. Spreadsheets skip leading blanks, and
/// some accept full-width characters too.
fn is_formula(text: &[u8]) -> bool {
    // Of the lead bytes from 0xC3 on, only these can start a blank or a formula character.
    if text.first().is_none_or(|first| *first >= 0xC3 && ![0xE1, 0xE2, 0xE3, 0xEF].contains(first))
    {
        return false;
    }
    let text = String::from_utf8_lossy(text);
    text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}
