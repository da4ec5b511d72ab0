//! From ids to a hybrid segment.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod reference;
mod smallest;
mod vector;

use super::Layout;
use crate::Kernel;
use crate::bitpack::Width;
use crate::error::{Result, fault};
use crate::util::alloc::try_reserve;

/// A hybrid segment in `.idf` form, with the layout that is needed to read it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Encoded {
    bytes: Vec<u8>,
    layout: Layout,
}

impl Encoded {
    /// The block of entries, then the block of packed words.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bytes, owned.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// The rows, width and minimum. The bytes do not hold them, so store them alongside.
    pub fn layout(&self) -> Layout {
        self.layout
    }
}

/// Encodes `ids`: runs for 64 or more equal ids, and the rest packed at the narrowest width above
/// their lowest id.
///
/// # Errors
///
/// If there are more than 2^31 ids, which the format's offsets cannot address, or memory runs out.
pub fn encode(ids: &[u32]) -> Result<Encoded> {
    Encoder::new().encode(ids)
}

/// Encodes `ids` with a given `width` and `min`. Ids in runs need not fit them.
///
/// # Errors
///
/// As [`encode`]; or if `width` is not one of [`WIDTHS`](crate::bitpack::WIDTHS), or a packed id
/// less `min` (modulo 2^32) does not fit in it.
pub fn encode_with(ids: &[u32], width: u32, min: u32) -> Result<Encoded> {
    Encoder::new().with_packing(width, min)?.encode(ids)
}

/// A configurable encoder, which can also reuse the caller's buffer. Every kernel level writes the
/// same bytes.
///
/// ```
/// let encoder = runpack::xm::Encoder::new();
/// let mut bytes = Vec::new();
/// for ids in [[3, 4, 5], [9, 9, 700]] {
///     let layout = encoder.encode_into(&ids, &mut bytes)?;
///     assert_eq!(runpack::xm::Segment::parse(&bytes, layout)?.decode()?, ids);
/// }
/// # Ok::<(), runpack::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Encoder {
    kernel: Kernel,
    packing: Option<(Width, u32)>,
    is_smallest: bool,
}

impl Encoder {
    /// An encoder that does what [`encode`] does.
    pub fn new() -> Self {
        Self::default()
    }

    /// Forces a kernel level.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Sets the width and the minimum, as [`encode_with`] does.
    ///
    /// # Errors
    ///
    /// If `width` is not one of [`WIDTHS`](crate::bitpack::WIDTHS).
    pub fn with_packing(self, width: u32, min: u32) -> Result<Self> {
        Ok(Self { packing: Some((Width::new(width)?, min)), ..self })
    }

    /// Chooses the width, the minimum and the runs that give the fewest bytes. So a short repeat
    /// may become a run, and so may an outlier. With [a given packing](Self::with_packing) it
    /// chooses only the runs, and an id that does not fit the packing becomes a run.
    ///
    /// The result is never larger than the default's, but that has a price:
    ///
    /// - **It breaks the specification**, which requires a run to have 64 rows or more. runpack reads
    ///   shorter ones, and [`check_strict`](super::Segment::check_strict) reports them. Other readers
    ///   may not.
    /// - Each short run is an entry, and many entries make decoding and `take` many times slower.
    /// - Encoding takes far longer, even where it saves nothing. Its time and its memory are linear,
    ///   at some tens of bytes for each row that differs from the one before.
    ///
    /// ```
    /// use runpack::xm::Encoder;
    ///
    /// let mut ids: Vec<u32> = (0..100_000).map(|row| row % 16).collect();
    /// ids[500] = 1 << 30;
    /// assert_eq!(Encoder::new().encode(&ids)?.layout().width(), Some(32));
    /// assert_eq!(Encoder::new().smallest().encode(&ids)?.layout().width(), Some(4));
    /// # Ok::<(), runpack::Error>(())
    /// ```
    #[must_use]
    pub fn smallest(self) -> Self {
        Self { is_smallest: true, ..self }
    }

    /// Encodes into new memory.
    ///
    /// # Errors
    ///
    /// As [`encode_with`].
    pub fn encode(&self, ids: &[u32]) -> Result<Encoded> {
        let mut bytes = Vec::new();
        self.encode_into(ids, &mut bytes).map(|layout| Encoded { bytes, layout })
    }

    /// Encodes into `bytes`, replacing their contents. It allocates only if their capacity is too
    /// small, except at the scalar level and with [`smallest`](Self::smallest).
    ///
    /// # Errors
    ///
    /// As [`encode_with`]. The content of `bytes` is then unspecified.
    pub fn encode_into(&self, ids: &[u32], bytes: &mut Vec<u8>) -> Result<Layout> {
        if ids.len() > 1 << 31 {
            return Err(fault!(
                InvalidArgument,
                "{} rows are more than the 2^31 of one segment",
                ids.len()
            ));
        }
        if self.is_smallest {
            self.encode_smallest(ids, bytes)
        } else {
            self.encode_conforming(ids, bytes)
        }
    }

    fn encode_smallest(&self, ids: &[u32], bytes: &mut Vec<u8>) -> Result<Layout> {
        let plan = smallest::plan(ids, self.packing)?;
        // The plan's costs ignore padding entries and a word's unused slots, so the default can be
        // slightly smaller.
        if let Ok(layout) = self.encode_conforming(ids, bytes)
            && bytes.len() <= plan.byte_len()
        {
            return Ok(layout);
        }
        let (encoded, layout) = reference::write(ids, &plan.ranges, plan.width, plan.min)?;
        *bytes = encoded;
        Ok(layout)
    }

    fn encode_conforming(&self, ids: &[u32], bytes: &mut Vec<u8>) -> Result<Layout> {
        if !self.kernel.is_scalar()
            && let Some(layout) = vector::encode(ids, self.packing, self.kernel, bytes)
        {
            return Ok(layout);
        }
        // The reference encoder is also the one that locates an error.
        let (encoded, layout) = reference::encode(ids, self.packing)?;
        bytes.clear();
        try_reserve(bytes, encoded.len())?;
        bytes.extend(encoded);
        Ok(layout)
    }
}
