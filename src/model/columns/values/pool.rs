//! A pool of buffers, which return to it when their Arrow arrays are dropped.
//!
//! An allocator returns a freed batch to the system, and faulting it in again costs more than
//! decoding into it.

use std::any::Any;
use std::sync::{Arc, Mutex, Weak};

use arrow_buffer::{ArrowNativeType, Buffer, ScalarBuffer, ToByteSlice};

use crate::error::Result;
use crate::util::alloc::try_reserve;

/// Empty `Vec`s. There are never more of them than the list's initial capacity.
///
/// A thread that finds the list locked does without it. In a child of `fork`, the holder of the lock
/// may not exist.
type FreeList = Mutex<Vec<Box<dyn Any + Send>>>;

/// One column's buffer pool. The default holds no buffers.
#[derive(Debug, Default)]
pub(in crate::model) struct BufferPool(Option<Arc<FreeList>>);

impl BufferPool {
    pub(in crate::model) fn with_capacity(buffers: usize) -> Self {
        Self(Some(Arc::new(Mutex::new(Vec::with_capacity(buffers)))))
    }

    /// An empty `Vec` with capacity for `len` values.
    pub(super) fn take<T: ArrowNativeType>(&self, len: usize) -> Result<Vec<T>> {
        let free =
            self.0.as_ref().and_then(|free_list| free_list.try_lock().ok()?.pop()?.downcast().ok());
        let mut values: Vec<T> = free.map(|values| *values).unwrap_or_default();
        try_reserve(&mut values, len)?;
        Ok(values)
    }

    /// Wraps `values` as an Arrow buffer that returns to the pool when it is dropped.
    pub(super) fn lend<T: ArrowNativeType>(&self, values: Vec<T>) -> ScalarBuffer<T> {
        let Some(free_list) = self.0.as_ref().filter(|_| !values.is_empty()) else {
            return values.into();
        };
        Buffer::from(bytes::Bytes::from_owner(PooledVec {
            values,
            free_list: Arc::downgrade(free_list),
        }))
        .into()
    }
}

struct PooledVec<T: ArrowNativeType> {
    values: Vec<T>,
    free_list: Weak<FreeList>,
}

impl<T: ArrowNativeType> AsRef<[u8]> for PooledVec<T> {
    fn as_ref(&self) -> &[u8] {
        self.values.to_byte_slice()
    }
}

impl<T: ArrowNativeType> Drop for PooledVec<T> {
    fn drop(&mut self) {
        if let Some(free_list) = self.free_list.upgrade()
            && let Ok(mut free) = free_list.try_lock()
            && free.len() < free.capacity()
        {
            self.values.clear();
            free.push(Box::new(std::mem::take(&mut self.values)));
        }
    }
}
