//! The fast path for a string dictionary: its pages are split into chunks, which are decoded in
//! parallel, each in lockstep.
//!
//! A string's length is known only once it is decoded. So a thread decodes a chunk into a buffer
//! that stays in its cache, and the chunks are appended in order while the next ones are decoded.

use arrow_array::OffsetSizeTrait;

use super::lockstep::LockstepDecoder;
use super::page::HuffmanPage;
use super::strings::{StringPage, StringPages, Strings, start_of};
use crate::model::Options;
use crate::util::alloc::{try_reserve, try_with_capacity};
use crate::util::parallel::in_waves;

/// The most bits or UTF-16 units in one chunk, unless a single string has more.
const CHUNK_LEN: usize = if cfg!(fuzzing) { 1 << 7 } else { 1 << 20 };

/// With fewer bits than this, building the lockstep tables costs more than it saves.
const MIN_LOCKSTEP_BITS: usize = if cfg!(fuzzing) { 0 } else { 1 << 12 };

type OnStrings<'f> = &'f mut dyn FnMut(&[u8], &[u32]) -> Option<()>;

/// Consecutive strings of one page, and where the last one ends.
struct Chunk<'p> {
    page: &'p StringPage<'p>,
    handles: &'p [[u8; 8]],
    end: usize,
}

#[derive(Default)]
struct Worker {
    lockstep: LockstepDecoder,
    bounds: Vec<u32>,
}

/// A worker, and the strings of its last chunk.
struct WorkerSlot<O> {
    worker: Worker,
    strings: Strings<O>,
}

impl<O: OffsetSizeTrait> Default for WorkerSlot<O> {
    fn default() -> Self {
        Self { worker: Worker::default(), strings: Strings::default() }
    }
}

/// `None` if there is any damage, or a limit is passed.
pub(super) fn decode<O: OffsetSizeTrait>(
    pages: &StringPages<'_>,
    options: &Options,
) -> Option<Strings<O>> {
    let chunks = chunks(pages)?;
    let mut strings = Strings::<O>::with_capacity(pages.handles.len()).ok()?;
    let stored = |chunks: &[Chunk<'_>]| chunks.iter().map(Chunk::stored_bits).sum::<u64>();
    // Estimate the total size from the first chunk, so that the buffer need not move as it grows.
    let (first, rest) = chunks.split_at(chunks.len().min(1));
    let mut worker = Worker::default();
    first.iter().try_for_each(|chunk| worker.append(chunk, &mut strings, options))?;
    if !rest.is_empty() {
        let expected =
            strings.bytes.len() as f64 * 1.1 * stored(&chunks) as f64 / stored(first).max(1) as f64;
        let mut bytes = try_with_capacity(
            (expected as u64).min(options.max_dictionary_bytes).min(stored(&chunks)) as usize,
        )
        .ok()?;
        bytes.extend(&strings.bytes);
        strings.bytes = bytes;
    }
    if rayon::current_num_threads() == 1 || rest.len() < 2 {
        for chunk in rest {
            worker.append(chunk, &mut strings, options)?;
        }
        return Some(strings);
    }

    let fill = |slot: &mut WorkerSlot<O>, chunk: &Chunk<'_>| {
        slot.strings.bytes.clear();
        slot.strings.offsets.truncate(1);
        slot.worker.append(chunk, &mut slot.strings, options).ok_or(())
    };
    let drain = |slots: &[WorkerSlot<O>]| {
        slots.iter().try_for_each(|slot| strings.extend(&slot.strings, options)).ok_or(())
    };
    in_waves(rest.iter(), fill, drain).ok()?;
    Some(strings)
}

fn chunks<'p>(pages: &'p StringPages<'p>) -> Option<Vec<Chunk<'p>>> {
    let mut chunks = Vec::new();
    for (number, mut handles) in pages.by_page() {
        let page = pages.pages.get(number)?;
        if start_of(handles.last()?) > page.len() {
            return None;
        }
        while let Some(first) = handles.first().map(start_of) {
            let count = handles.partition_point(|handle| start_of(handle) < first + CHUNK_LEN);
            let in_chunk = handles.split_off(..count)?;
            chunks.push(Chunk {
                page,
                handles: in_chunk,
                end: handles.first().map_or(page.len(), start_of),
            });
        }
    }
    Some(chunks)
}

impl Chunk<'_> {
    fn len(&self) -> usize {
        self.end - start_of(&self.handles[0])
    }

    fn stored_bits(&self) -> u64 {
        self.len() as u64 * if matches!(self.page, StringPage::Plain(_)) { 16 } else { 1 }
    }
}

impl Worker {
    fn append<O: OffsetSizeTrait>(
        &mut self,
        chunk: &Chunk<'_>,
        strings: &mut Strings<O>,
        options: &Options,
    ) -> Option<()> {
        // The reference decoder takes tiny chunks and very long strings. It checks the limit within
        // a string, and needs no buffer for it.
        let page = match chunk.page {
            StringPage::Compressed(page)
                if (MIN_LOCKSTEP_BITS..=8 * CHUNK_LEN).contains(&chunk.len()) =>
            {
                page
            }
            _ => return strings.append(chunk.page, chunk.handles, chunk.end, options).ok(),
        };
        let Self { lockstep, bounds } = self;
        bounds.clear();
        bounds.extend(
            chunk.handles.iter().map(start_of).chain([chunk.end]).map(|bound| bound as u32),
        );
        let on_strings: OnStrings<'_> =
            &mut |symbols, ends| append_strings(page, symbols, ends, strings);
        decode_in_lockstep(lockstep, page, bounds, on_strings, options)?;
        options.check_dictionary(strings.bytes.len() as u64).ok().map(drop)
    }
}

/// Not generic, so that the loops are compiled once.
fn decode_in_lockstep(
    lockstep: &mut LockstepDecoder,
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
fn append_strings<O: OffsetSizeTrait>(
    page: &HuffmanPage<'_>,
    symbols: &[u8],
    ends: &[u32],
    strings: &mut Strings<O>,
) -> Option<()> {
    let Strings { bytes, offsets } = strings;
    if page.is_ascii(symbols) {
        let base = bytes.len();
        try_reserve(bytes, symbols.len()).ok()?;
        bytes.extend_from_slice(symbols);
        offsets.extend(ends.iter().map(|&end| O::usize_as(base + end as usize)));
        return Some(());
    }
    let mut start = 0;
    for &end in ends {
        page.append_text(&symbols[start..end as usize], bytes).ok()?;
        offsets.push(O::usize_as(bytes.len()));
        start = end as usize;
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::super::Dictionary;
    use crate::Kernel;
    use crate::model::Options;
    use runpack_test_support::builder::{Page, Stored};

    /// If the fast path gave up, the fallback to the reference would hide it.
    #[test]
    fn it_takes_valid_pages_of_every_kind_and_code() {
        let kinds = [
            (Page::Charset(0), "ab é"),
            (Page::Charset(4), "оеж"),
            (Page::AnyCharset, "a水🦀"),
            (Page::Plain(6), "b水"),
        ];
        let mut pages = Vec::new();
        for count in 900..904 {
            for (page, letters) in kinds {
                let string = |number: usize| letters.repeat(number % 9).encode_utf16().collect();
                pages.push((page, Vec::from_iter((0..count).map(string))));
            }
        }
        let units = Vec::from_iter(pages.iter().flat_map(|(_, strings)| strings.concat()));
        let bytes = Stored::Strings(pages).dictionary().unwrap();
        let Ok(Dictionary::Strings(pages)) = Dictionary::parse(&bytes, true) else { panic!() };
        for threads in [1, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            for kernel in Kernel::available() {
                let options = Options { kernel, ..Options::default() };
                let strings = pool.install(|| super::decode::<i32>(&pages, &options));
                assert!(strings.unwrap().bytes == String::from_utf16(&units).unwrap().as_bytes());
            }
        }
    }
}
