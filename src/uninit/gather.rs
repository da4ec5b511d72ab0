//! Loops that write looked-up values, in the shapes that the compiler turns into wide stores.

use std::mem::MaybeUninit;

use super::Out;

/// Any 16 bytes, padding included, which the compiler moves in one vector register.
type Vector = MaybeUninit<wide::u64x2>;

impl<T: Copy> Out<T> {
    /// Like `fill`, for a long stretch. A vector store that straddles its own size costs two.
    #[inline(always)]
    pub(crate) fn fill_aligned(&mut self, value: T) {
        let (head, aligned) = self.split_at_most(self.0.as_ptr().align_offset(64));
        head.fill(value);
        if size_of::<T>() != size_of::<Vector>() {
            return aligned.fill(value);
        }
        // The compiler does not unroll a loop over vectors.
        let (groups, last_slots) = aligned.0.as_chunks_mut::<8>();
        groups.fill([MaybeUninit::new(value); 8]);
        last_slots.fill(MaybeUninit::new(value));
    }

    /// Writes `value` of each of the `keys`, which are as many as the slots. Eight values are
    /// gathered in registers and stored together.
    #[inline(always)]
    pub(crate) fn map_from(&mut self, keys: &[u32], value: impl Fn(u32) -> T) {
        let (groups, last_slots) = self.0.as_chunks_mut::<8>();
        let (keys, last_keys) = keys.as_chunks::<8>();
        for (group, keys) in groups.iter_mut().zip(keys) {
            let mut values = [MaybeUninit::uninit(); 8];
            for (slot, &key) in values.iter_mut().zip(keys) {
                slot.write(value(key));
            }
            *group = values;
        }
        for (slot, &key) in last_slots.iter_mut().zip(last_keys) {
            slot.write(value(key));
        }
    }

    /// [`map_from`](Self::map_from) for a `value` that is a load, which stays scalar. Loads and
    /// stores are then the limit, so keys are read in pairs, and two words are stored as one.
    #[inline(always)]
    pub(crate) fn gather_from(&mut self, keys: &[u32], value: impl Fn(u32) -> T) {
        if size_of::<[T; 2]>() != size_of::<Vector>() {
            return self.map_from(keys, value);
        }
        let (groups, last_slots) = self.0.as_chunks_mut::<8>();
        let (keys, last_keys) = keys.as_chunks::<8>();
        for (group, &keys) in groups.iter_mut().zip(keys) {
            let keys: [u64; 4] = bytemuck::cast(keys);
            for (slots, pair) in group.as_chunks_mut::<2>().0.iter_mut().zip(keys) {
                let [first, second]: [u32; 2] = bytemuck::cast(pair);
                let values = [value(first), value(second)];
                // SAFETY: both sides have the size of a `Vector`.
                unsafe {
                    let vector: Vector = std::mem::transmute_copy(&values);
                    slots.as_mut_ptr().cast::<Vector>().write_unaligned(vector);
                }
            }
        }
        Self::uninit(last_slots).map_from(last_keys, value);
    }
}
