//! Writing DuckDB's vectors.

use std::marker::PhantomData;

use bytemuck::Pod;
use libduckdb_sys as sys;

use super::{Owned, Result, Type};

/// The most rows in a chunk.
pub fn vector_size() -> usize {
    // SAFETY: this has no conditions.
    unsafe { sys::duckdb_vector_size() as usize }
}

/// The output of one call of a table function.
pub struct Chunk<'c> {
    handle: sys::duckdb_data_chunk,
    /// The types of the vectors that have not been handed out.
    types: std::iter::Enumerate<std::slice::Iter<'c, Option<Type>>>,
}

impl<'c> Chunk<'c> {
    /// # Safety
    ///
    /// The chunk is fresh, lives for `'c`, and has a vector of each of these types.
    pub(super) unsafe fn new(handle: sys::duckdb_data_chunk, types: &'c [Option<Type>]) -> Self {
        Self { handle, types: types.iter().enumerate() }
    }
}

/// Each vector once, with `None` for one that is not ours to write.
impl<'c> Iterator for Chunk<'c> {
    type Item = Option<Vector<'c>>;

    fn next(&mut self) -> Option<Self::Item> {
        let (index, sql_type) = self.types.next()?;
        // SAFETY: the chunk has a vector for each of its types.
        let handle = unsafe { sys::duckdb_data_chunk_get_vector(self.handle, index as u64) };
        Some(sql_type.map(|sql_type| Vector {
            handle,
            sql_type,
            capacity: vector_size(),
            chunk: PhantomData,
        }))
    }
}

/// A flat vector that only we are writing.
pub struct Vector<'v> {
    handle: sys::duckdb_vector,
    sql_type: Type,
    capacity: usize,
    chunk: PhantomData<&'v mut ()>,
}

impl Vector<'_> {
    /// The first `rows` values, which are not text, as any integers of their size.
    pub fn values<T: Pod>(&mut self, rows: usize) -> &mut [T] {
        assert!(
            rows <= self.capacity
                && self.sql_type.width() == Some(size_of::<T>())
                && align_of::<T>() <= 8
        );
        // SAFETY: the vector holds `capacity` values, aligned to 8 bytes. The assertion checks
        // their size, the alignment and `rows`.
        unsafe {
            std::slice::from_raw_parts_mut(sys::duckdb_vector_get_data(self.handle).cast(), rows)
        }
    }

    /// A bit for each of the first `rows`, in Arrow's order, which is set unless the row is null.
    pub fn validity(&mut self, rows: usize) -> &mut [u8] {
        const { assert!(cfg!(target_endian = "little")) };
        assert!(rows <= self.capacity);
        // SAFETY: once it is writable, the mask has a bit for each of `capacity` rows.
        unsafe {
            sys::duckdb_vector_ensure_validity_writable(self.handle);
            std::slice::from_raw_parts_mut(
                sys::duckdb_vector_get_validity(self.handle).cast(),
                rows.div_ceil(8),
            )
        }
    }

    pub fn set_null(&mut self, row: usize) {
        // DuckDB may copy a null's slot, so it must not hold a stray pointer.
        if self.sql_type.width().is_none() {
            self.set_bytes(row, b"");
        }
        self.validity(row + 1)[row / 8] &= !(1 << (row % 8));
    }

    /// DuckDB checks that text is UTF-8, and copies it.
    pub fn set_bytes(&mut self, row: usize, bytes: &[u8]) {
        assert!(row < self.capacity && self.sql_type.width().is_none());
        // SAFETY: the row exists, and the vector holds text or blobs.
        unsafe {
            sys::duckdb_vector_assign_string_element_len(
                self.handle,
                row as u64,
                bytes.as_ptr().cast(),
                bytes.len() as u64,
            )
        }
    }

    /// Turns it into a dictionary vector of `rows` keys, which `write` provides. If that fails, or
    /// a key is outside the dictionary, the vector is returned unchanged.
    pub fn refer_to(
        self,
        dictionary: &Dictionary,
        rows: usize,
        write: impl FnOnce(&mut [u32]) -> bool,
    ) -> Option<Self> {
        assert!(self.sql_type == dictionary.sql_type && (1..=self.capacity).contains(&rows));
        // SAFETY: the selection is allocated for `rows` keys, and is used only if all are in the
        // dictionary. The vector shares both, and keeps their memory alive.
        unsafe {
            let selection = sys::duckdb_create_selection_vector(rows as u64);
            let keys = std::slice::from_raw_parts_mut(
                sys::duckdb_selection_vector_get_data_ptr(selection),
                rows,
            );
            let fits =
                write(keys) && keys.iter().fold(true, |all, &key| all & (key < dictionary.len));
            if fits {
                sys::duckdb_vector_reference_vector(self.handle, dictionary.handle.0);
                sys::duckdb_slice_vector(self.handle, selection, rows as u64);
            }
            sys::duckdb_destroy_selection_vector(selection);
            (!fits).then_some(self)
        }
    }
}

/// Values that dictionary vectors refer to.
pub struct Dictionary {
    handle: Owned<sys::_duckdb_vector>,
    sql_type: Type,
    len: u32,
}

// SAFETY: it never changes once it is made, and DuckDB counts the references to its buffers atomically.
unsafe impl Send for Dictionary {}
// SAFETY: it never changes once it is made, and DuckDB counts the references to its buffers
// atomically.
unsafe impl Sync for Dictionary {}

impl Dictionary {
    /// Text or blobs, where `None` is null.
    pub fn new<'e>(
        sql_type: Type,
        entries: impl ExactSizeIterator<Item = Option<&'e [u8]>>,
    ) -> Result<Self> {
        let len = u32::try_from(entries.len())?;
        // Some of DuckDB's code takes any vector to have the standard size.
        let capacity = vector_size().max(entries.len());
        // SAFETY: DuckDB copies the type.
        let handle = Owned(
            unsafe { sys::duckdb_create_vector(sql_type.logical().0, capacity as u64) },
            sys::duckdb_destroy_vector,
        );
        if handle.0.is_null() {
            return Err("not enough memory for a dictionary".into());
        }
        let mut vector = Vector { handle: handle.0, sql_type, capacity, chunk: PhantomData };
        for (row, entry) in
            entries.chain(std::iter::repeat(Some(&b""[..]))).take(capacity).enumerate()
        {
            match entry {
                Some(bytes) => vector.set_bytes(row, bytes),
                None => vector.set_null(row),
            }
        }
        if len as usize <= vector_size() {
            // DuckDB 2.0 hashes and compares only the entries if it knows their number. Setting the
            // size of a chunk that refers to them tells it that number. No result depends on this.
            // SAFETY: the chunk has one vector of this type, and `len` is within its capacity.
            unsafe {
                let logical = sql_type.logical();
                let chunk = Owned(
                    sys::duckdb_create_data_chunk(&mut { logical.0 }, 1),
                    sys::duckdb_destroy_data_chunk,
                );
                if !chunk.0.is_null() {
                    sys::duckdb_vector_reference_vector(
                        sys::duckdb_data_chunk_get_vector(chunk.0, 0),
                        handle.0,
                    );
                    sys::duckdb_data_chunk_set_size(chunk.0, len.into());
                }
            }
        }
        Ok(Self { handle, sql_type, len })
    }
}
