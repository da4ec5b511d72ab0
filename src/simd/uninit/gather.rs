//! Fill and gather loops, written in the shapes that the compiler turns into wide stores.

use std::mem::MaybeUninit;

use super::Out;

/// Any 16 bytes, padding included, which the compiler moves in one vector register.
type Vector = MaybeUninit<wide::u64x2>;

impl<T: Copy> Out<T> {
    /// Like `fill`, but aligns first, which pays for a long slice: a misaligned vector store can
    /// cost as much as two.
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

    /// Writes `value(key)` for each of the `keys`. Eight values are collected in registers and
    /// stored together.
    ///
    /// # Panics
    ///
    /// Unless there is one key for each slot. Callers rely on every slot being written.
    #[inline(always)]
    pub(crate) fn map_from(&mut self, keys: &[u32], value: impl Fn(u32) -> T) {
        assert_eq!(keys.len(), self.len(), "each slot needs a key");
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

    /// [`map_from`](Self::map_from) for a `value` that loads from a table, and so is not
    /// vectorised. The number of loads and stores is then the limit. So two keys are read with one
    /// load, and two 8-byte values are written with one store.
    #[inline(always)]
    pub(crate) fn gather_from(&mut self, keys: &[u32], value: impl Fn(u32) -> T) {
        if size_of::<[T; 2]>() != size_of::<Vector>() {
            return self.map_from(keys, value);
        }
        assert_eq!(keys.len(), self.len(), "each slot needs a key");
        let (groups, last_slots) = self.0.as_chunks_mut::<8>();
        let (keys, last_keys) = keys.as_chunks::<8>();
        for (group, &keys) in groups.iter_mut().zip(keys) {
            let keys: [u64; 4] = bytemuck::cast(keys);
            for (slots, pair) in group.as_chunks_mut::<2>().0.iter_mut().zip(keys) {
                let [first, second]: [u32; 2] = bytemuck::cast(pair);
                let values = [value(first), value(second)];
                // SAFETY: `values` and `slots` are both `[T; 2]`, which has the size of a `Vector`
                // by the test at the top. A `Vector` may hold any bytes, and the store is
                // unaligned.
                unsafe {
                    let vector: Vector = std::mem::transmute_copy(&values);
                    slots.as_mut_ptr().cast::<Vector>().write_unaligned(vector);
                }
            }
        }
        Self::uninit(last_slots).map_from(last_keys, value);
    }
}

#[cfg(test)]
mod tests {
    use super::Out;

    #[test]
    #[should_panic(expected = "each slot needs a key")]
    fn mapping_refuses_too_few_keys() {
        Out::new(&mut [0_u32; 16]).map_from(&[1; 8], |key| key);
    }

    /// The missing keys are a whole group, so the check of the last slots cannot notice.
    #[test]
    #[should_panic(expected = "each slot needs a key")]
    fn gathering_refuses_too_few_keys() {
        Out::new(&mut [0_u64; 16]).gather_from(&[1; 8], u64::from);
    }
}
