//! The reference decoder: a write at a time, a byte at a time.

use std::iter::FusedIterator;

use super::{Cell, Number, ORIGIN, TERMINATOR};
use crate::error::{Result, fault};

/// The writes of a stream, in order. After an error there are no more.
#[derive(Clone, Debug)]
pub struct Writes<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) offset: usize,
    /// The previous point, and the value of its block.
    pub(super) last: Cell,
    pub(super) state: State,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum State {
    BetweenBlocks,
    InRun,
    Ended,
}

impl<'a> Writes<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            offset: 0,
            last: Cell { x: ORIGIN, y: ORIGIN, value: 0 },
            state: State::BetweenBlocks,
        }
    }

    /// The bytes read so far. After the last write has been passed, that is the stream's length.
    pub fn bytes_used(&self) -> usize {
        self.offset
    }

    #[inline(always)]
    pub(super) fn try_next(&mut self) -> Result<Option<Cell>> {
        loop {
            match self.state {
                State::Ended => return Ok(None),
                State::InRun if self.bytes[self.offset..].starts_with(&TERMINATOR) => {
                    self.offset += TERMINATOR.len();
                    self.state = State::BetweenBlocks;
                }
                State::InRun => return self.point(),
                State::BetweenBlocks => {
                    let first = self.number()?;
                    self.last.value = first.value;
                    match first {
                        Number { kind: true, .. } => self.state = State::InRun,
                        Number { value: 0, .. } => self.state = State::Ended,
                        Number { .. } => return self.point(),
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn point(&mut self) -> Result<Option<Cell>> {
        self.last.x = self.number()?.coordinate(self.last.x);
        self.last.y = self.number()?.coordinate(self.last.y);
        Ok(Some(self.last))
    }

    #[inline(always)]
    fn number(&mut self) -> Result<Number> {
        Number::read(self.bytes, &mut self.offset).ok_or_else(|| {
            self.state = State::Ended;
            fault!(Truncated, "the stream ends before its end block").at_offset(self.bytes.len())
        })
    }
}

impl Iterator for Writes<'_> {
    type Item = Result<Cell>;

    #[inline]
    fn next(&mut self) -> Option<Result<Cell>> {
        self.try_next().transpose()
    }
}

impl FusedIterator for Writes<'_> {}
