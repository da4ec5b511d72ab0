//! Buffers that come back when their arrays are dropped.
//!
//! An allocator returns a freed batch to the system, and faulting it in again costs more than
//! decoding into it.

use std::any::Any;
use std::sync::{Arc, Mutex, Weak};

use arrow_buffer::{ArrowNativeType, Buffer, ScalarBuffer, ToByteSlice};

use crate::error::Result;
use crate::util::alloc::try_reserve;

/// Empty `Vec`s. There is never more of them than the shelf was made with room for.
type Shelf = Mutex<Vec<Box<dyn Any + Send>>>;

/// One column's spare buffers. The default keeps none.
#[derive(Debug, Default)]
pub(in crate::model) struct Spare(Option<Arc<Shelf>>);

impl Spare {
    pub(in crate::model) fn keeping(buffers: usize) -> Self {
        Self(Some(Arc::new(Mutex::new(Vec::with_capacity(buffers)))))
    }

    /// An empty `Vec` with room for `len` values.
    pub(super) fn take<T: ArrowNativeType>(&self, len: usize) -> Result<Vec<T>> {
        let kept = self.0.as_ref().and_then(|shelf| shelf.lock().ok()?.pop()?.downcast().ok());
        let mut values: Vec<T> = kept.map(|values| *values).unwrap_or_default();
        try_reserve(&mut values, len)?;
        Ok(values)
    }

    pub(super) fn lend<T: ArrowNativeType>(&self, values: Vec<T>) -> ScalarBuffer<T> {
        let Some(shelf) = self.0.as_ref().filter(|_| !values.is_empty()) else {
            return values.into();
        };
        Buffer::from(bytes::Bytes::from_owner(Lent { values, shelf: Arc::downgrade(shelf) })).into()
    }
}

struct Lent<T: ArrowNativeType> {
    values: Vec<T>,
    shelf: Weak<Shelf>,
}

impl<T: ArrowNativeType> AsRef<[u8]> for Lent<T> {
    fn as_ref(&self) -> &[u8] {
        self.values.to_byte_slice()
    }
}

impl<T: ArrowNativeType> Drop for Lent<T> {
    fn drop(&mut self) {
        if let Some(shelf) = self.shelf.upgrade()
            && let Ok(mut kept) = shelf.lock()
            && kept.len() < kept.capacity()
        {
            self.values.clear();
            kept.push(Box::new(std::mem::take(&mut self.values)));
        }
    }
}
