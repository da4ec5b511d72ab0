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

/// Works each item into a slot, a wave at a time, and hands the waves to `drain` in order. One wave is
/// drained while the next is filled, and the slots are used again. Errors come in order, as above.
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
