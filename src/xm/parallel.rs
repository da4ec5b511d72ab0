//! Decoding on several threads. The work is split by output rows, so the shape of the entries does
//! not matter: one huge run is divided like anything else.

use rayon::prelude::*;

use super::decode::{Stores, split_column};
use super::{Segment, decode_column_into};
use crate::error::{Result, check_output_length};
use crate::simd::uninit::Out;

/// Below this many rows, waking another thread costs about as much as it saves.
const MIN_PARALLEL_ROWS: usize = 1 << 21;

/// The rows of one task: enough to hide its seek, and few enough to balance the load. It is low
/// when fuzzing, so that small inputs reach the boundaries between tasks.
const TASK_ROWS: usize = if cfg!(fuzzing) { 61 } else { 1 << 18 };

impl Segment<'_> {
    /// [`decode_into`](Self::decode_into) in the current rayon pool. A segment too small to gain
    /// from threads is decoded on the calling one.
    ///
    /// # Errors
    ///
    /// If `ids` is not exactly [`rows`](Self::rows) long. It is then untouched.
    pub fn par_decode_into(&self, ids: &mut [u32]) -> Result<()> {
        check_output_length(self.rows(), ids.len())?;
        par_decode_column_into(std::slice::from_ref(self), ids)
    }

    /// [`decode`](Self::decode) in the current rayon pool.
    ///
    /// # Errors
    ///
    /// If the rows pass the [row limit](Self::with_row_limit), or memory runs out.
    #[allow(unsafe_code)]
    pub fn par_decode(&self) -> Result<Vec<u32>> {
        if !is_worth_parallelising(self.rows()) {
            return self.decode();
        }
        let mut ids = Vec::new();
        // SAFETY: the tasks cover the output, and each writes every slot of its part.
        unsafe {
            self.append_ids(&mut ids, |out| {
                expand_in_tasks([(self, out)].into_iter(), Stores::Cached)
            })?
        };
        Ok(ids)
    }
}

/// [`decode_column_into`] in the current rayon pool, in parallel both within and across segments.
///
/// # Errors
///
/// If `ids` is not exactly as long as all the segments. It is then untouched.
pub fn par_decode_column_into(segments: &[Segment<'_>], ids: &mut [u32]) -> Result<()> {
    if !is_worth_parallelising(ids.len()) {
        return decode_column_into(segments, ids);
    }
    // Non-temporal stores often measure no faster on two cores than on one, so plain stores win up
    // to twice the size.
    let stores = Stores::for_output(ids.len() / 2);
    expand_in_tasks(split_column(segments, Out::new(ids))?, stores);
    Ok(())
}

fn is_worth_parallelising(rows: usize) -> bool {
    cfg!(fuzzing) || rows >= MIN_PARALLEL_ROWS && rayon::current_num_threads() > 1
}

fn expand_in_tasks<'s>(
    parts: impl Iterator<Item = (&'s Segment<'s>, &'s mut Out<u32>)>,
    stores: Stores,
) {
    let tasks: Vec<_> = parts
        .flat_map(|(segment, out)| {
            out.chunks(TASK_ROWS)
                .enumerate()
                .map(move |(index, out)| (segment, index * TASK_ROWS, out))
        })
        .collect();
    tasks.into_par_iter().for_each(|(segment, first_row, out)| {
        segment.expand(&mut segment.entries_from(first_row), out, stores);
    });
}
