//! The matrix that a stream's writes build.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::Cell;
use crate::error::{Result, fault};
use crate::util::alloc::try_with_capacity;

/// The most cells of a dense window (1 GiB), unless [`Matrix::dense_with_limit`] is used.
pub const DEFAULT_DENSE_LIMIT: usize = 1 << 27;

/// A rectangle of cells.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Window {
    /// Its columns.
    pub x: RangeInclusive<i64>,
    /// Its rows.
    pub y: RangeInclusive<i64>,
}

/// The cells that are not 0. Collect writes into it: the later one wins, and 0 clears.
///
/// ```
/// use runpack::sparse::{Matrix, Stream, Window};
///
/// let matrix: Matrix = Stream::new(&[0x05, 0x03, 0x22, 0x00]).writes().collect::<Result<_, _>>()?;
/// assert_eq!(matrix.get(3, -3), 5);
/// assert_eq!(matrix.dense(&Window { x: 2..=3, y: -3..=-2 })?, [0, 5, 0, 0]);
/// # Ok::<(), runpack::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Matrix {
    /// By `(y, x)`.
    cells: BTreeMap<(i64, i64), i64>,
}

impl Matrix {
    /// A matrix of zeros.
    pub fn new() -> Self {
        Self::default()
    }

    /// The value at a coordinate, or 0 if it was never written.
    pub fn get(&self, x: i64, y: i64) -> i64 {
        self.cells.get(&(y, x)).copied().unwrap_or(0)
    }

    /// Writes a cell.
    pub fn set(&mut self, x: i64, y: i64, value: i64) {
        match value {
            0 => self.cells.remove(&(y, x)),
            _ => self.cells.insert((y, x), value),
        };
    }

    /// The number of cells that are not 0.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Whether every cell is 0.
    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// The cells that are not 0, sorted by y and then by x.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Cell> + DoubleEndedIterator {
        self.cells.iter().map(|(&(y, x), &value)| Cell { x, y, value })
    }

    /// The smallest window that holds all cells that are not 0, if there are any.
    pub fn bounds(&self) -> Option<Window> {
        let xs = || self.iter().map(|cell| cell.x);
        Some(Window {
            x: xs().min()?..=xs().max()?,
            y: self.iter().next()?.y..=self.iter().next_back()?.y,
        })
    }

    /// Every value in `window`, in row-major order.
    ///
    /// # Errors
    ///
    /// If the window has more than [`DEFAULT_DENSE_LIMIT`] cells, or memory runs out.
    pub fn dense(&self, window: &Window) -> Result<Vec<i64>> {
        self.dense_with_limit(window, DEFAULT_DENSE_LIMIT)
    }

    /// [`dense`](Self::dense) with another limit.
    ///
    /// # Errors
    ///
    /// If the window has more than `limit` cells, or memory runs out.
    pub fn dense_with_limit(&self, window: &Window, limit: usize) -> Result<Vec<i64>> {
        if window.x.is_empty() || window.y.is_empty() {
            return Ok(Vec::new());
        }
        let [(left, right), (top, bottom)] =
            [&window.x, &window.y].map(|range| (*range.start(), *range.end()));
        let width = u128::from(right.abs_diff(left)) + 1;
        let height = u128::from(bottom.abs_diff(top)) + 1;
        if width.saturating_mul(height) > limit as u128 {
            return Err(fault!(
                LimitExceeded,
                "a dense window of {width} by {height} cells passes the limit of {limit}"
            )
            .raised_by("dense_with_limit"));
        }
        let len = (width * height) as usize;
        let width = width as usize;
        let mut values = try_with_capacity(len)?;
        values.resize(len, 0);
        for (&(y, x), &value) in self.cells.range((top, left)..=(bottom, right)) {
            if window.x.contains(&x) {
                values[y.abs_diff(top) as usize * width + x.abs_diff(left) as usize] = value;
            }
        }
        Ok(values)
    }
}

impl Extend<Cell> for Matrix {
    fn extend<I: IntoIterator<Item = Cell>>(&mut self, writes: I) {
        writes.into_iter().for_each(|Cell { x, y, value }| self.set(x, y, value));
    }
}

impl FromIterator<Cell> for Matrix {
    fn from_iter<I: IntoIterator<Item = Cell>>(writes: I) -> Self {
        let mut matrix = Self::new();
        matrix.extend(writes);
        matrix
    }
}
