//! The fast way through a string dictionary: its pages shared over the pool, each decoded in lockstep.
//!
//! A string's length is known only once it is decoded. So a thread decodes a piece that stays in its
//! cache, and the pieces are appended in order while the next ones are decoded.

use arrow_array::OffsetSizeTrait;
use rayon::prelude::*;

use super::huffman::Page as HuffmanPage;
use super::lockstep::Lockstep;
use super::strings::{Page, Pages, Strings, start_of};
use crate::error::{try_reserve, try_with_capacity};
use crate::model::Options;
use crate::model::utf16::append_utf16;

/// The bits or units of one piece, unless a single string has more.
const PIECE_LEN: usize = if cfg!(fuzzing) { 1 << 7 } else { 1 << 20 };

/// Fewer bits do not pay for the tables.
const FEWEST_BITS: usize = if cfg!(fuzzing) { 0 } else { 1 << 12 };

const PIECES_PER_THREAD: usize = 4;

type OnStrings<'f> = &'f mut dyn FnMut(&[u8], &[u32]) -> Option<()>;

/// Consecutive strings of one page, and where the last one ends.
struct Piece<'p> {
    page: &'p Page<'p>,
    handles: &'p [[u8; 8]],
    end: usize,
}

#[derive(Default)]
struct Worker {
    lockstep: Lockstep,
    bounds: Vec<u32>,
}

/// `None` at any damage or limit.
pub(super) fn decode<O: OffsetSizeTrait>(
    pages: &Pages<'_>,
    options: &Options,
) -> Option<Strings<O>> {
    let pieces = pieces(pages)?;
    let mut strings = Strings::<O>::with_room_for(pages.handles.len()).ok()?;
    let threads = rayon::current_num_threads();
    let stored = |pieces: &[Piece<'_>]| pieces.iter().map(Piece::stored_bits).sum::<u64>();
    // The first piece tells about how large the whole will be, so that it need not move as it grows.
    let (first, rest) = pieces.split_at(pieces.len().min(1));
    let mut worker = Worker::default();
    first.iter().try_for_each(|piece| worker.append(piece, &mut strings, options))?;
    if !rest.is_empty() {
        let expected =
            strings.bytes.len() as f64 * 1.1 * stored(&pieces) as f64 / stored(first).max(1) as f64;
        let mut bytes = try_with_capacity(
            (expected as u64).min(options.max_dictionary_bytes).min(stored(&pieces)) as usize,
        )
        .ok()?;
        bytes.extend(&strings.bytes);
        strings.bytes = bytes;
    }
    if threads == 1 || rest.len() < 2 {
        return rest
            .iter()
            .try_for_each(|piece| worker.append(piece, &mut strings, options))
            .map(|()| strings);
    }

    let slots = || {
        Vec::from_iter(
            (0..threads * PIECES_PER_THREAD).map(|_| (Worker::default(), Strings::<O>::default())),
        )
    };
    let mut filling = slots();
    let mut filled = slots();
    let mut ready = 0;
    for wave in rest.chunks(filling.len()).chain([&[][..]]) {
        let (appended, decoded) = rayon::join(
            || filled[..ready].iter().try_for_each(|(_, own)| strings.extend(own, options)),
            || {
                filling.par_iter_mut().zip(wave).with_max_len(1).try_for_each(
                    |((worker, own), piece)| {
                        own.bytes.clear();
                        own.offsets.truncate(1);
                        worker.append(piece, own, options)
                    },
                )
            },
        );
        appended.and(decoded)?;
        (filling, filled, ready) = (filled, filling, wave.len());
    }
    Some(strings)
}

fn pieces<'p>(pages: &'p Pages<'p>) -> Option<Vec<Piece<'p>>> {
    let mut pieces = Vec::new();
    for (number, mut handles) in pages.by_page() {
        let page = pages.pages.get(number)?;
        if start_of(handles.last()?) > page.len() {
            return None;
        }
        while let Some(first) = handles.first().map(start_of) {
            let count = handles.partition_point(|handle| start_of(handle) < first + PIECE_LEN);
            let own = handles.split_off(..count)?;
            pieces.push(Piece {
                page,
                handles: own,
                end: handles.first().map_or(page.len(), start_of),
            });
        }
    }
    Some(pieces)
}

impl Piece<'_> {
    fn len(&self) -> usize {
        self.end - start_of(&self.handles[0])
    }

    fn stored_bits(&self) -> u64 {
        self.len() as u64 * if matches!(self.page, Page::Plain(_)) { 16 } else { 1 }
    }
}

impl Worker {
    fn append<O: OffsetSizeTrait>(
        &mut self,
        piece: &Piece<'_>,
        strings: &mut Strings<O>,
        options: &Options,
    ) -> Option<()> {
        // The plain decoder watches the limit within a long string, and needs no buffer for it.
        let page = match piece.page {
            Page::Compressed(page) if (FEWEST_BITS..=8 * PIECE_LEN).contains(&piece.len()) => page,
            _ => return strings.append(piece.page, piece.handles, piece.end, options).ok(),
        };
        let Self { lockstep, bounds } = self;
        bounds.clear();
        bounds.extend(
            piece.handles.iter().map(start_of).chain([piece.end]).map(|bound| bound as u32),
        );
        let on_strings: OnStrings<'_> = &mut |symbols, ends| spell(page, symbols, ends, strings);
        decode_in_lockstep(lockstep, page, bounds, on_strings, options)?;
        options.check_dictionary(strings.bytes.len() as u64).ok().map(drop)
    }
}

/// Not generic, so that the loops are compiled once.
fn decode_in_lockstep(
    lockstep: &mut Lockstep,
    page: &HuffmanPage<'_>,
    bounds: &[u32],
    on_strings: OnStrings<'_>,
    options: &Options,
) -> Option<()> {
    options.kernel.vectorize(
        #[inline(always)]
        || lockstep.decode(page, bounds, on_strings),
    )
}

/// Appends as UTF-8 the strings that end at `ends` in `symbols`.
fn spell<O: OffsetSizeTrait>(
    page: &HuffmanPage<'_>,
    symbols: &[u8],
    ends: &[u32],
    strings: &mut Strings<O>,
) -> Option<()> {
    let Strings { bytes, offsets } = strings;
    if page.charset == Some(0) && symbols.is_ascii() {
        let base = bytes.len();
        try_reserve(bytes, symbols.len()).ok()?;
        bytes.extend_from_slice(symbols);
        offsets.extend(ends.iter().map(|&end| O::usize_as(base + end as usize)));
        return Some(());
    }
    let mut start = 0;
    let mut units = Vec::new();
    for &end in ends {
        let own = &symbols[std::mem::replace(&mut start, end as usize)..end as usize];
        try_reserve(bytes, 3 * own.len()).ok()?;
        match (page.charset, own.as_chunks()) {
            (None, (whole, [])) => append_utf16(whole, bytes),
            (None, _) => return None,
            (Some(0), _) if own.is_ascii() => bytes.extend_from_slice(own),
            // One high byte makes no pairs of surrogates.
            (Some(charset), _) => {
                units.clear();
                units.extend(own.iter().map(|&low| [low, charset]));
                append_utf16(&units, bytes);
            }
        }
        offsets.push(O::usize_as(bytes.len()));
    }
    Some(())
}
