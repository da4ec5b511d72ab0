//! Work on many items in the current rayon pool.

use rayon::prelude::*;

use crate::error::Result;

/// Maps `items` in parallel. If several fail, the error of the earliest item is returned, whichever
/// failed first in time.
pub(crate) fn in_parallel<'i, I: Sync, O: Send>(
    items: &'i [I],
    work: impl Fn(&'i I) -> Result<O> + Sync + Send,
) -> Result<Vec<O>> {
    if rayon::current_num_threads() == 1 {
        return items.iter().map(work).collect();
    }
    items.par_iter().map(work).collect::<Vec<_>>().into_iter().collect()
}

/// A double-buffered pipeline. A *wave* is a few items for each thread. `fill` turns each item of a
/// wave into a reusable slot, in parallel, while `drain` consumes the previous wave's slots in
/// order. As in [`in_parallel`], the error of the earliest item is returned.
pub(crate) fn in_waves<I: Send, S: Default + Send + Sync, E: Send>(
    mut items: impl Iterator<Item = I>,
    fill: impl Fn(&mut S, I) -> Result<(), E> + Sync,
    mut drain: impl FnMut(&[S]) -> Result<(), E> + Send,
) -> Result<(), E> {
    const SLOTS_PER_THREAD: usize = 4;
    let wave_len = SLOTS_PER_THREAD * rayon::current_num_threads();
    let mut filling = Vec::new();
    let mut filled = Vec::new();
    loop {
        let wave = Vec::from_iter(items.by_ref().take(wave_len));
        if wave.is_empty() {
            return drain(&filled);
        }
        filling.resize_with(wave.len(), S::default);
        let tasks = filling.par_iter_mut().zip(wave).with_max_len(1);
        let (drained, outcomes) = rayon::join(
            || drain(&filled),
            || tasks.map(|(slot, item)| fill(slot, item)).collect::<Vec<_>>(),
        );
        drained?;
        outcomes.into_iter().collect::<Result<(), E>>()?;
        std::mem::swap(&mut filling, &mut filled);
    }
}
