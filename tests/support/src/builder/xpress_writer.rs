//! Simple XPress9 and XPress8 encoders, so that the decoders can be tested without real files.

use std::collections::HashMap;

pub fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Finds matches through a hash table of the last offset of each four bytes.
#[derive(Default)]
struct Finder(HashMap<[u8; 4], usize>);

impl Finder {
    /// An offset of at most `window`, with its length.
    fn find(&mut self, data: &[u8], at: usize, window: usize) -> Option<(usize, usize)> {
        let offset = at - self.0.insert(*data[at..].first_chunk()?, at)?;
        (offset <= window).then(|| (offset, match_len(data, at, offset)))
    }
}

fn match_len(data: &[u8], at: usize, offset: usize) -> usize {
    at.checked_sub(offset)
        .map_or(0, |from| data[at..].iter().zip(&data[from..]).take_while(|(a, b)| a == b).count())
}

pub fn xpress8(data: &[u8]) -> Vec<u8> {
    let chunk = |chunk: &[u8]| {
        let packed = Some(xpress8_payload(chunk)).filter(|payload| payload.len() < chunk.len());
        let payload = packed.as_deref().unwrap_or(chunk);
        [&(chunk.len() as u16).to_le_bytes(), &(payload.len() as u16).to_le_bytes(), payload]
            .concat()
    };
    data.chunks(4096).flat_map(chunk).collect()
}

fn xpress8_payload(data: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    let mut finder = Finder::default();
    let mut at = 0;
    let mut flags_at = 0;
    let mut half_at = None;
    for token in (0..32).cycle() {
        if at == data.len() {
            break;
        }
        if token == 0 {
            flags_at = out.len();
            out.extend([0; 4]);
        }
        let Some((offset, len)) = finder.find(data, at, 8192) else {
            out.push(data[at]);
            at += 1;
            continue;
        };
        out[flags_at + 3 - token / 8] |= 0x80 >> (token % 8);
        out.extend((((offset - 1) * 8 + (len - 3).min(7)) as u16).to_le_bytes());
        if let Some(half) = len.checked_sub(10).map(|more| more.min(15) as u8) {
            match half_at.take() {
                Some(shared) => out[shared as usize] |= half << 4,
                None => {
                    half_at = Some(out.len() as u32);
                    out.push(half);
                }
            }
        }
        out.extend(len.checked_sub(25).map(|more| more.min(255) as u8));
        if len >= 280 {
            out.extend((len as u16 - 3).to_le_bytes());
        }
        at += len;
    }
    out
}

#[derive(Default)]
pub struct Bits(pub Vec<bool>);

impl Bits {
    pub fn field(&mut self, value: usize, bits: usize) {
        self.0.extend((0..bits).map(|bit| value >> bit & 1 == 1));
    }

    /// The canonical codeword of `symbol` under `lengths`, top bit first.
    pub fn codeword(&mut self, lengths: &[usize], symbol: usize) {
        let length = lengths[symbol];
        let before = lengths
            .iter()
            .enumerate()
            .filter(|&(other, &len)| len > 0 && (len, other) < (length, symbol));
        let codeword: usize = before.map(|(_, len)| 1 << (length - len)).sum();
        self.0.extend((0..length).rev().map(|bit| codeword >> bit & 1 == 1));
    }

    /// A codeword of the flat token code, which is too common to count out each time.
    pub fn flat_token(&mut self, symbol: usize) {
        let (codeword, length) = if symbol < 320 { (symbol, 9) } else { (symbol + 320, 10) };
        self.0.extend((0..length).rev().map(|bit| codeword >> bit & 1 == 1));
    }
}

/// A block with a window of 2^22 and shortest matches of 4 and 2.
pub fn xpress9_block(
    number: u32,
    recents: u32,
    decoded_len: usize,
    preamble_bits: usize,
    body: &Bits,
) -> Vec<u8> {
    let flags = preamble_bits as u32 | 6 << 13 | (recents / 2) << 16 | 1 << 18;
    let fields = [0x4E86_D72A, decoded_len as u32, 256 + body.0.len() as u32, flags, 0, 7, number];
    let mut block: Vec<u8> =
        fields.iter().flat_map(|field| field.to_le_bytes()).chain([0; 4]).collect();
    seal_xpress9_header(&mut block);
    block.extend(
        body.0
            .chunks(8)
            .map(|bits| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit))),
    );
    block
}

pub fn seal_xpress9_header(block: &mut [u8]) {
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&block[..28]);
    block[28..32].copy_from_slice(&crc.to_le_bytes());
}

pub fn xpress9_chunk(decoded_len: usize, payload: &[u8]) -> Vec<u8> {
    [&(decoded_len as u32).to_le_bytes(), &(payload.len() as u32).to_le_bytes(), payload].concat()
}

pub fn single_threaded(chunks: &[u8]) -> Vec<u8> {
    [&utf16("This backup was created using XPress9 compression.\0"), chunks].concat()
}

/// `counts` are the chunks of a main group and of a prefix group, then the prefix and main groups.
pub fn multi_threaded(counts: [u64; 4], chunks: &[u8]) -> Vec<u8> {
    let header: Vec<u8> = counts.into_iter().chain([4096]).flat_map(u64::to_le_bytes).collect();
    [&utf16("This backup was created using multithreaded XPrs9.\0"), &header, chunks].concat()
}

/// One chain of flat-coded blocks, a chunk each.
pub fn xpress9_chain(data: &[u8], block_len: usize, recents: usize) -> Vec<u8> {
    xpress9_chain_within(22, data, block_len, recents)
}

/// The same with a window of 2^16 to 2^22 bytes.
pub fn xpress9_chain_within(
    window_bits: u8,
    data: &[u8],
    block_len: usize,
    recents: usize,
) -> Vec<u8> {
    let mut out = Vec::new();
    let mut finder = Finder::default();
    let mut recent = vec![1_usize; recents];
    let mut after_match = false;
    for (number, start) in (0..data.len()).step_by(block_len).enumerate() {
        let data = &data[..data.len().min(start + block_len)];
        let mut bits = Bits::default();
        let mut at = start;
        bits.field(after_match.into(), recents.min(1));
        for offset in &recent {
            bits.field(offset.ilog2() as usize, 5);
            bits.field(*offset, offset.ilog2() as usize);
        }
        bits.field(0, 6);
        let preamble_bits = bits.0.len();
        while at < data.len() {
            let skipped = usize::from(after_match);
            let listed = (skipped..recents)
                .map(|index| (index, match_len(data, at, recent[index])))
                .find(|&(_, len)| len >= 3);
            after_match = true;
            let (offset, len, slot, excess) =
                match (listed, finder.find(data, at, (1 << window_bits) - 1)) {
                    (Some((index, len)), _) => {
                        (recent.remove(index), len, index - skipped, len - 2)
                    }
                    (None, Some((offset, len))) => {
                        (offset, len, recents + offset.ilog2() as usize, len - 4)
                    }
                    (None, None) => {
                        bits.flat_token(data[at].into());
                        at += 1;
                        after_match = false;
                        continue;
                    }
                };
            bits.flat_token(256 + 16 * slot + excess.min(15));
            if excess >= 247 {
                let width = (excess - 246).ilog2() as usize;
                bits.codeword(&[8; 256], 232 + width);
                bits.field(excess - 246, width);
            } else if excess >= 15 {
                bits.codeword(&[8; 256], excess - 15);
            }
            bits.field(offset, slot.saturating_sub(recents));
            recent.insert(0, offset);
            recent.truncate(recents);
            at += len;
        }
        let mut block =
            xpress9_block(number as u32, recents as u32, at - start, preamble_bits, &bits);
        block[13] = block[13] & 0x1F | (window_bits - 16) << 5;
        seal_xpress9_header(&mut block);
        out.extend(xpress9_chunk(at - start, &block));
    }
    out
}
