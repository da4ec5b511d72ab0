//! A segment that keeps its bytes alive.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::{Layout, Segment};
use crate::error::Result;

/// A checked segment together with the owner of its bytes: a `Vec<u8>`, an `Arc<[u8]>`, a memory map
/// or any other. It is `'static`, `Send` and `Sync`, and a clone shares the bytes.
///
/// The owner is asked for its bytes once, and is not touched again until it is dropped.
///
/// ```
/// use runpack::xm::{self, OwnedSegment};
///
/// let encoded = xm::encode(&[3, 4, 5])?;
/// let layout = encoded.layout();
/// let owned = OwnedSegment::parse(encoded.into_bytes(), layout)?;
///
/// let worker = std::thread::spawn(move || owned.segment().sum());
/// assert_eq!(worker.join().unwrap(), 12);
/// # Ok::<(), runpack::Error>(())
/// ```
#[derive(Clone)]
pub struct OwnedSegment(Arc<Parsed>);

/// This stays behind a pointer. A reference that is passed by value must outlive the call, but a
/// call may drop the owner.
struct Parsed {
    /// Really borrowed from the owner. Fields are dropped in order, so the owner outlives it.
    segment: Segment<'static>,
    _owner: Owner,
}

type Owner = Arc<dyn AsRef<[u8]> + Send + Sync>;

impl OwnedSegment {
    /// As [`Segment::parse`]. The bytes are not copied.
    ///
    /// # Errors
    ///
    /// As [`Segment::parse`].
    pub fn parse(bytes: impl AsRef<[u8]> + Send + Sync + 'static, layout: Layout) -> Result<Self> {
        let segments =
            Self::parse_with(Arc::new(bytes), |bytes| Ok(vec![Segment::parse(bytes, layout)?]));
        Ok(segments?.remove(0))
    }

    /// As [`Segment::parse_all`]. The segments share the owner.
    ///
    /// # Errors
    ///
    /// As [`Segment::parse_all`].
    pub fn parse_all(
        bytes: impl AsRef<[u8]> + Send + Sync + 'static,
        layouts: impl IntoIterator<Item = Layout>,
    ) -> Result<Vec<Self>> {
        Self::parse_with(Arc::new(bytes), |bytes| Segment::parse_all(bytes, layouts))
    }

    /// The segment, with no second parse, allocation or atomic operation.
    #[inline]
    pub fn segment(&self) -> Segment<'_> {
        self.0.segment.borrowed()
    }

    #[allow(unsafe_code)]
    fn parse_with(
        owner: Owner,
        parse: impl FnOnce(&[u8]) -> Result<Vec<Segment<'_>>>,
    ) -> Result<Vec<Self>> {
        // SAFETY: the bytes stay valid and unchanged as long as the owner is not moved, borrowed
        // mutably or dropped. The owner is in an `Arc` that is never handed out, and each segment
        // keeps a clone of it. The `'static` cannot escape: `parse` must work for any lifetime, so
        // it cannot keep the reference, and `segment()` returns a borrow of `self`.
        let bytes: &'static [u8] = unsafe { &*std::ptr::from_ref((*owner).as_ref()) };
        let keep = |segment| Self(Arc::new(Parsed { segment, _owner: owner.clone() }));
        Ok(parse(bytes)?.into_iter().map(keep).collect())
    }
}

// Nothing in it can change, and the owner cannot be reached.
impl UnwindSafe for OwnedSegment {}
impl RefUnwindSafe for OwnedSegment {}

impl std::fmt::Debug for OwnedSegment {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("OwnedSegment").field(&self.0.segment).finish()
    }
}
