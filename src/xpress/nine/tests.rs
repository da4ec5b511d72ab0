use std::io::Read;
use std::path::{Path, PathBuf};

use super::checks::check_parts;
use super::{Checkpoints, RangeDecoder, Request, Xpress9};
use crate::Kernel;

/// A `.pbix`'s member, or else the file.
fn stream_in(path: &Path) -> Option<Vec<u8>> {
    let file = std::fs::read(path).ok()?;
    let Ok(mut package) = zip::ZipArchive::new(std::io::Cursor::new(&file)) else {
        return Some(file);
    };
    let mut stream = Vec::new();
    package.by_name("DataModel").ok()?.read_to_end(&mut stream).ok()?;
    Some(stream)
}

/// Real matches reach back 4 MiB, which those of synthetic streams do not.
#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn real_streams_resume_at_every_block() {
    let corpus = PathBuf::from(std::env::var_os("RUNPACK_CORPUS").unwrap());
    let mut full_windows = 0;
    for entry in ["models", "cases"].iter().flat_map(|name| corpus.join(name).read_dir().unwrap()) {
        let Some(bytes) = stream_in(&entry.unwrap().path()) else { continue };
        let Ok(stream) = Xpress9::parse(&bytes) else { continue };
        let whole = stream.decode(1 << 30).unwrap();
        let mut blocks = Vec::new();
        while let start = blocks.last().map_or(0, |last: &std::ops::Range<usize>| last.end)
            && start < whole.len()
        {
            let chain = stream.layout.chain_at(start as u64);
            let block = &chain.blocks_in(start as u64..start as u64 + 1)[0];
            blocks.push(start..start + block.decoded_len);
        }

        // Reading each chain's last byte leaves a checkpoint at every block but its first.
        let ends =
            Vec::from_iter(stream.layout.chain_ends().map(|end| end as usize - 1..end as usize));
        let checkpoints = Checkpoints::every(1, Some(&stream.layout));
        let decoder = RangeDecoder {
            layout: &stream.layout,
            source: &stream.bytes,
            checkpoints: &checkpoints,
            threads: 2,
            kernel: Kernel::current(),
        };
        for end in &ends {
            decoder.decode(vec![Request { start: end.start as u64, bytes: &mut [0] }]).unwrap();
        }
        assert_eq!(checkpoints.known().len(), blocks.len() - ends.len());
        full_windows +=
            checkpoints.known().values().filter(|known| known.window.len() == 4 << 20).count();

        let each_block = blocks.into_iter().rev().map(|block| vec![block]);
        let rounds = Vec::from_iter([ends].into_iter().chain(each_block));
        check_parts(&bytes, &whole, 1, &rounds);
    }
    assert!(full_windows >= 5, "{full_windows}");
}
