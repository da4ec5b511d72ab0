//! Work on many items in the current rayon pool.

use rayon::prelude::*;

use crate::error::Result;

/// Of several errors, the first in order is returned, whichever thread meets its own first.
pub(crate) fn in_parallel<'i, I: Sync, O: Send>(
    items: &'i [I],
    work: impl Fn(&'i I) -> Result<O> + Sync + Send,
) -> Result<Vec<O>> {
    if rayon::current_num_threads() == 1 {
        return items.iter().map(work).collect();
    }
    items.par_iter().map(work).collect::<Vec<_>>().into_iter().collect()
}
