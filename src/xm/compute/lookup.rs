//! Dictionary decoding: using ids as indices into a table.

mod indices;
#[cfg(target_arch = "x86_64")]
mod registers;

pub(super) use indices::IndexChunk;
pub(crate) use indices::TableIds;

use super::chunks::Selection;
use super::reference;
use crate::error::{Result, check_output_length};
use crate::simd::uninit::Out;
use crate::xm::Segment;

impl Segment<'_> {
    /// Writes each row's dictionary entry to `values`, with no buffer of all ids in between.
    /// `dictionary[0]` belongs to `first_id`.
    ///
    /// ```
    /// # let encoded = runpack::xm::encode(&[3, 4, 3])?;
    /// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
    /// let mut colours = [""; 3];
    /// segment.lookup_into(3, &["red", "blue"], &mut colours)?;
    /// assert_eq!(colours, ["red", "blue", "red"]);
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `values` is not exactly [`rows`](Self::rows) long; or, naming the first such row, if an
    /// id is outside the dictionary. The content of `values` is then unspecified.
    pub fn lookup_into<T: Copy>(
        &self,
        first_id: u32,
        dictionary: &[T],
        values: &mut [T],
    ) -> Result<()> {
        check_output_length(self.rows(), values.len())?;
        let table = TableIds::new(first_id, dictionary.len());
        if self.packed.kernel.is_scalar() {
            return reference::for_each_index(self, Selection::All, table, |row, index| {
                values[row] = dictionary[index]
            });
        }
        self.look_up(first_id, dictionary, Out::new(values))
    }

    #[allow(unsafe_code)]
    fn look_up<T: Copy>(&self, first_id: u32, dictionary: &[T], out: &mut Out<T>) -> Result<()> {
        #[cfg(target_arch = "x86_64")]
        if let Some(outcome) = registers::look_up(self, first_id, dictionary, out) {
            return outcome;
        }
        // As a vector type, a 16-byte entry moves in one piece. The compiler would move a 128-bit
        // integer as two words.
        // SAFETY: `gather` writes only the dictionary's entries.
        match unsafe { out.as_opaque::<wide::u64x2>(dictionary) } {
            Some((dictionary, out)) => self.gather(first_id, dictionary, out),
            None => self.gather(first_id, dictionary, out),
        }
    }

    #[allow(unsafe_code)]
    fn gather<T: Copy>(&self, first_id: u32, dictionary: &[T], out: &mut Out<T>) -> Result<()> {
        self.visit_chunks(
            TableIds::new(first_id, dictionary.len()),
            #[inline(always)]
            move |row, chunk| match chunk {
                IndexChunk::Run { index, rows } => {
                    out.part(row, rows).fill_aligned(dictionary[index])
                }
                IndexChunk::Indices(indices) => out.part(row, indices.len()).gather_from(
                    indices,
                    // A bounds check here costs a fifth of the speed.
                    // SAFETY: `visit_chunks` yields only indices below the table's length,
                    // which is the dictionary's.
                    #[inline(always)]
                    move |index| unsafe { *dictionary.get_unchecked(index as usize) },
                ),
            },
        )
    }

    /// Like [`lookup_into`](Self::lookup_into), but appends to `values`. After an error, `values`
    /// has its old contents.
    #[cfg(feature = "model")]
    #[allow(unsafe_code)]
    pub(crate) fn lookup_onto<T: Copy>(
        &self,
        first_id: u32,
        dictionary: &[T],
        values: &mut Vec<T>,
    ) -> Result<()> {
        let write = |out: &mut Out<T>| self.look_up(first_id, dictionary, out);
        // SAFETY: unless it fails, `look_up` visits every row and writes its slot.
        unsafe { crate::simd::uninit::append(values, self.rows(), write) }
    }

    /// Like [`map_rows`](Self::map_rows), but appends to `values`.
    #[cfg(feature = "model")]
    #[allow(unsafe_code)]
    #[inline(always)]
    pub(crate) fn map_onto<T: Copy>(
        &self,
        table: TableIds,
        values: &mut Vec<T>,
        value: impl Fn(u32) -> T + Copy,
    ) -> Result<()> {
        let write = |out: &mut Out<T>| self.map_rows(table, out, value);
        // SAFETY: unless it fails, `map_rows` writes a slot for each row.
        unsafe { crate::simd::uninit::append(values, self.rows(), write) }
    }

    /// Writes `value(index)` to a slot for each row's index into a table. A run is converted once.
    /// `value` should be arithmetic, which vectorises, and not a lookup.
    #[inline(always)]
    pub(in crate::xm) fn map_rows<T: Copy>(
        &self,
        table: TableIds,
        out: &mut Out<T>,
        value: impl Fn(u32) -> T + Copy,
    ) -> Result<()> {
        self.packed.kernel.vectorize_wide(
            #[inline(always)]
            move || {
                self.for_each_chunk(
                    table,
                    #[inline(always)]
                    move |row, chunk| match chunk {
                        IndexChunk::Run { index, rows } => {
                            out.part(row, rows).fill_aligned(value(index as u32))
                        }
                        // A plain loop. With AVX-512, the groups of `map_from` would be compiled to
                        // scatters.
                        IndexChunk::Indices(indices) => out.part(row, indices.len()).fill_with(
                            #[inline(always)]
                            |offset| value(indices[offset]),
                        ),
                    },
                )
            },
        )
    }

    /// [`for_each_chunk`](Self::for_each_chunk), compiled with the level's instructions.
    #[inline(always)]
    pub(super) fn visit_chunks(
        &self,
        table: TableIds,
        visit: impl FnMut(usize, IndexChunk<'_, u32>),
    ) -> Result<()> {
        self.packed.kernel.vectorize(
            #[inline(always)]
            move || self.for_each_chunk(table, visit),
        )
    }
}
