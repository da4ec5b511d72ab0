//! Decoding only the rows that a bitmap selects.

use super::bitmap::RowBits;
use super::lookup::TableIds;
use super::reference;
use super::selected_reader::SelectedReader;
use crate::bitpack::{Extremes, SELECTION_CHUNK, Scratch};
use crate::error::Result;
use crate::simd::uninit::Out;
use crate::xm::Segment;

impl Segment<'_> {
    /// Writes the ids of the rows whose bit is set to the start of `ids`, and returns how many.
    ///
    /// The bitmap is in Arrow's order, and may come from another column. Its bits after the last
    /// row are ignored. Ranges with no selected row are not unpacked.
    ///
    /// # Errors
    ///
    /// If `bitmap` is shorter than `rows.div_ceil(8)` bytes, or `ids` is too short. `ids` is
    /// then untouched.
    pub fn decode_selected_into(&self, bitmap: &[u8], ids: &mut [u32]) -> Result<usize> {
        let selected = self.count_selected(bitmap, ids.len())?;
        let ids = &mut ids[..selected];
        if self.packed.kernel.is_scalar() {
            reference::decode_selected(self, bitmap, ids);
        } else {
            SelectedReader::new(self, RowBits::new(bitmap, self.rows())?).read(ids);
        }
        Ok(selected)
    }

    /// Writes the dictionary entries of the rows whose bit is set to the start of `values`, and
    /// returns how many. `dictionary[0]` belongs to `first_id`. The other rows may hold any id.
    ///
    /// ```
    /// # let encoded = runpack::xm::encode(&[3, 2, 4, 3])?;
    /// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
    /// let mut colours = [""; 4];
    /// let count = segment.lookup_selected_into(&[0b1100], 3, &["red", "blue"], &mut colours)?;
    /// assert_eq!(colours[..count], ["blue", "red"]);
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`decode_selected_into`](Self::decode_selected_into); or, naming the first such row, if a
    /// selected id is outside the dictionary. The content of `values` is then unspecified.
    pub fn lookup_selected_into<T: Copy>(
        &self,
        bitmap: &[u8],
        first_id: u32,
        dictionary: &[T],
        values: &mut [T],
    ) -> Result<usize> {
        let selected = self.count_selected(bitmap, values.len())?;
        let table = TableIds::new(first_id, dictionary.len());
        self.map_selected(bitmap, table, Out::new(&mut values[..selected]), |index| {
            dictionary[index as usize]
        })?;
        Ok(selected)
    }

    /// Appends `value(index)` for each selected row's index into a table. After an error, `values`
    /// has its old contents.
    #[cfg(feature = "model")]
    #[allow(unsafe_code)]
    #[inline(always)]
    pub(crate) fn map_selected_onto<T: Copy>(
        &self,
        bitmap: &[u8],
        table: TableIds,
        values: &mut Vec<T>,
        value: impl Fn(u32) -> T + Copy,
    ) -> Result<()> {
        let selected = self.count_selected(bitmap, usize::MAX)?;
        let write = |out: &mut Out<T>| self.map_selected(bitmap, table, out, value);
        // SAFETY: unless it fails, `map_selected` writes one slot for each of the `selected` rows.
        unsafe { crate::simd::uninit::append(values, selected, write) }
    }

    /// Counts the selected rows. Fails if the bitmap is too short, or selects more than `capacity`
    /// rows.
    pub(in crate::xm) fn count_selected(&self, bitmap: &[u8], capacity: usize) -> Result<usize> {
        RowBits::new(bitmap, self.rows())?.count_within(self.packed.kernel, capacity)
    }

    /// `out` has a slot for each selected row.
    #[inline(always)]
    pub(in crate::xm) fn map_selected<T: Copy>(
        &self,
        bitmap: &[u8],
        table: TableIds,
        out: &mut Out<T>,
        value: impl Fn(u32) -> T + Copy,
    ) -> Result<()> {
        let kernel = self.packed.kernel;
        if kernel.is_scalar() {
            return reference::map_selected(self, bitmap, table, out, value);
        }
        let mut reader = SelectedReader::new(self, RowBits::new(bitmap, self.rows())?);
        let mut buffer = Scratch::new();
        let block = buffer.zeroed(out.len().min(SELECTION_CHUNK));
        let mut done = 0;
        while let count @ 1.. = reader.read(block) {
            let ids = &block[..count];
            let fits = kernel.vectorize(
                #[inline(always)]
                || {
                    let fits = table.has_index(Extremes::of(ids, table.first).highest);
                    if fits {
                        out.part(done, count)
                            .map_from(ids, |id| value(id.wrapping_sub(table.first)));
                    }
                    fits
                },
            );
            if !fits {
                // The reference locates the bad row.
                return reference::map_selected(self, bitmap, table, out, value);
            }
            done += count;
        }
        assert_eq!(done, out.len(), "every slot is written");
        Ok(())
    }
}
