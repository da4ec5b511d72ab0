//! The three codecs. The Python side has checked each buffer's item type.

use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};
use runpack::sparse::{self, Cell, Stream};
use runpack::xm::{Encoder, Key, Layout, Segment};
use runpack::{Kernel, zero_rle};

use crate::buffer::{Input, Output, frozen};
use crate::error::{Failure, Result};
use crate::work::catching;

type Object<'a, 'py> = &'a Bound<'py, PyAny>;

pub fn level(name: Option<&str>) -> Result<Kernel> {
    Ok(name.map_or(Ok(Kernel::current()), str::parse)?)
}

fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> runpack::Result<T> + Send,
) -> Result<T> {
    py.detach(|| catching(|| Ok(work()?)))
}

#[pyfunction]
pub fn kernels() -> Vec<&'static str> {
    Kernel::available().into_iter().map(Kernel::name).collect()
}

/// `keys` is a base and the bytes of a key, unless `out` takes plain ids.
#[pyfunction]
pub fn xm_decode(
    data: Object<'_, '_>,
    layout: (usize, Option<u32>, u32),
    out: Object<'_, '_>,
    keys: Option<(u32, usize)>,
    kernel: Option<&str>,
) -> Result<()> {
    fn into<K: Key + Send>(
        py: Python<'_>,
        segment: &Segment<'_>,
        base: u32,
        keys: &mut [K],
    ) -> Result<()> {
        detached(py, || segment.decode_keys_into(base, keys))
    }
    let py = data.py();
    let bytes = frozen(data)?;
    let mut out = Output::of(out)?;
    let (rows, width, min) = layout;
    let layout =
        width.map_or(Ok(Layout::sequence(rows, min)), |width| Layout::packed(rows, width, min))?;
    let segment = Segment::parse(&bytes, layout)?.with_kernel(level(kernel)?);
    match keys {
        None => out.items().and_then(|ids| detached(py, || segment.decode_into(ids))),
        Some((base, 1)) => into::<u8>(py, &segment, base, out.items()?),
        Some((base, 2)) => into::<u16>(py, &segment, base, out.items()?),
        Some((base, _)) => into::<i32>(py, &segment, base, out.items()?),
    }
}

#[pyfunction]
pub fn xm_encode<'py>(
    ids: Object<'_, 'py>,
    width: Option<u32>,
    min: Option<u32>,
    kernel: Option<&str>,
) -> Result<(Bound<'py, PyBytes>, usize, Option<u32>, u32)> {
    let py = ids.py();
    let buffer = Input::of(ids)?;
    let encoder = Encoder::new().with_kernel(level(kernel)?);
    let ids = buffer.items()?;
    let encoded = detached(py, || match (width, min) {
        (Some(width), Some(min)) => encoder.with_packing(width, min)?.encode(ids),
        (Some(width), None) => {
            encoder.with_packing(width, encoder.encode(ids)?.layout().min())?.encode(ids)
        }
        (None, _) => encoder.encode(ids),
    })?;
    let layout = encoded.layout();
    Ok((PyBytes::new(py, encoded.bytes()), layout.rows(), layout.width(), layout.min()))
}

#[pyfunction]
pub fn zero_rle_len(data: Object<'_, '_>) -> Result<usize> {
    let bytes = frozen(data)?;
    detached(data.py(), || Ok(zero_rle::Row::new(&bytes).decoded_len()))
}

#[pyfunction]
pub fn zero_rle_decode(
    data: Object<'_, '_>,
    out: Object<'_, '_>,
    kernel: Option<&str>,
) -> Result<usize> {
    let bytes = frozen(data)?;
    let mut out = Output::of(out)?;
    let kernel = level(kernel)?;
    let row = out.items()?;
    detached(data.py(), || zero_rle::Row::new(&bytes).with_kernel(kernel).decode_into(row))
}

#[pyfunction]
pub fn zero_rle_decode_rows(
    data: Object<'_, '_>,
    offsets: Object<'_, '_>,
    size: usize,
    out: Object<'_, '_>,
    kernel: Option<&str>,
) -> Result<()> {
    let bytes = frozen(data)?;
    let offsets = Input::of(offsets)?.items::<i64>()?.to_vec();
    let mut out = Output::of(out)?;
    let kernel = level(kernel)?;
    let rows = out.items()?;
    detached(data.py(), || {
        zero_rle::Batch::new(&bytes, &offsets)?.with_kernel(kernel).decode_into(size, rows)
    })
}

#[pyfunction]
pub fn zero_rle_encode<'py>(row: Object<'_, 'py>, trim: bool) -> Result<Bound<'py, PyBytes>> {
    let buffer = Input::of(row)?;
    let mut packed = Vec::new();
    let bytes = buffer.items()?;
    detached(row.py(), || zero_rle::encode_onto(bytes, trim, &mut packed))?;
    Ok(PyBytes::new(row.py(), &packed))
}

#[pyfunction]
pub fn sparse_decode<'py>(
    data: Object<'_, 'py>,
    kernel: Option<&str>,
) -> Result<[Bound<'py, PyByteArray>; 3]> {
    let bytes = frozen(data)?;
    let kernel = level(kernel)?;
    let (columns, _) = detached(data.py(), || Stream::new(&bytes).with_kernel(kernel).decode())?;
    Ok([columns.x, columns.y, columns.values]
        .map(|column| PyByteArray::new(data.py(), bytemuck::cast_slice(&column))))
}

#[pyfunction]
pub fn sparse_encode<'py>(
    x: Object<'_, 'py>,
    y: Object<'_, 'py>,
    values: Object<'_, 'py>,
) -> Result<Bound<'py, PyBytes>> {
    let py = x.py();
    let buffers = [Input::of(x)?, Input::of(y)?, Input::of(values)?];
    let x: &[i64] = buffers[0].items()?;
    let y: &[i64] = buffers[1].items()?;
    let values: &[i64] = buffers[2].items()?;
    if x.len() != y.len() || x.len() != values.len() {
        return Err(Failure::Argument("x, y and values differ in length".into()));
    }
    let cells = x.iter().zip(y).zip(values).map(|((&x, &y), &value)| Cell { x, y, value });
    Ok(PyBytes::new(py, &detached(py, || sparse::encode_writes(cells))?))
}
