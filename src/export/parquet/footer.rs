//! Declaring `TYPE_ORDER` for every column.
//!
//! The `parquet` crate declares `IEEE_754_TOTAL_ORDER` for reals, and has no switch for that. Polars up
//! to 1.42 and DataFusion up to 50 cannot open such a file, and pyarrow ignores its bounds.

use std::io::{self, Write};

use parquet::file::writer::SerializedFileWriter;

use crate::error::{Result, fault};
use crate::export::files::Sink;
use crate::export::foreign::IntoRunpackResult;

/// In Thrift's compact form, a union with an empty struct as its field 1, and as its field 2.
const TYPE_ORDER: [u8; 3] = [0x1C, 0, 0];
const TOTAL_ORDER: [u8; 3] = [0x2C, 0, 0];

/// The orders are the footer's last field. After them come its end, its length and `PAR1`.
const AFTER_ORDERS: usize = 1 + 4 + 4;

/// A sink that can buffer the end of the file, so that the footer can be patched.
pub(super) struct FooterBuffer<'s> {
    sink: Sink<'s>,
    held: Option<Vec<u8>>,
}

impl<'s> FooterBuffer<'s> {
    pub(super) fn new(sink: Sink<'s>) -> Self {
        Self { sink, held: None }
    }
}

impl Write for FooterBuffer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.held {
            Some(held) => held.write(bytes),
            None => self.sink.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

pub(super) fn close(mut file: SerializedFileWriter<FooterBuffer<'_>>) -> Result<()> {
    let columns = file.schema_descr().num_columns();
    file.inner_mut().held = Some(Vec::new());
    let FooterBuffer { sink, held } = file.into_inner().into_runpack()?;
    let mut end = held.unwrap_or_default();
    let start = end.len().saturating_sub(3 * columns + AFTER_ORDERS);
    for order in end[start..].as_chunks_mut().0.iter_mut().take(columns) {
        if ![TYPE_ORDER, TOTAL_ORDER].contains(order) {
            return Err(fault!(
                Unsupported,
                "this version of the parquet crate ends its footer in an unknown way"
            ));
        }
        *order = TYPE_ORDER;
    }
    Ok(sink.write_all(&end).and_then(|()| sink.flush())?)
}
