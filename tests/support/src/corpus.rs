//! Real files, which live outside the project. `RUNPACK_CORPUS` names their folder.

use std::path::PathBuf;

use runpack::Kernel;
use runpack::xm::{Layout, Segment};
use sha2::{Digest, Sha256};

const VARIABLE: &str = "RUNPACK_CORPUS";

pub fn is_present() -> bool {
    std::env::var_os(VARIABLE).is_some()
}

pub fn path(relative: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os(VARIABLE).expect("RUNPACK_CORPUS names the folder of real files"),
    )
    .join(relative)
}

/// The fields of each line of a tab-separated file, after its header.
pub fn table(relative: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(path(relative)).unwrap();
    text.lines().skip(1).map(|line| line.split('\t').map(String::from).collect()).collect()
}

pub fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

pub struct RealSegment {
    pub name: String,
    pub bytes: Vec<u8>,
    pub layout: Layout,
    pub entries: usize,
    pub packed_rows: usize,
    pub stale_padding: bool,
    digest: String,
}

impl RealSegment {
    /// The reference's ids, checked against the recorded digest.
    pub fn checked_ids(&self) -> Vec<u32> {
        let ids = Segment::parse(&self.bytes, self.layout)
            .unwrap()
            .with_kernel(Kernel::SCALAR)
            .decode()
            .unwrap();
        let bytes: Vec<u8> = ids.iter().flat_map(|id| id.to_le_bytes()).collect();
        assert_eq!(sha256(&bytes), self.digest, "{}", self.name);
        ids
    }
}

pub fn segments() -> Vec<RealSegment> {
    let read = |fields: Vec<String>| {
        let number = |column: usize| fields[column].parse::<u32>().unwrap();
        let rows = number(1) as usize;
        let width = number(2);
        let min = number(3);
        RealSegment {
            name: fields[0].trim_end_matches(".idf").into(),
            bytes: std::fs::read(path("segments").join(&fields[0])).unwrap(),
            layout: if width == 0 {
                Layout::sequence(rows, min)
            } else {
                Layout::packed(rows, width, min).unwrap()
            },
            entries: number(5) as usize,
            packed_rows: number(6) as usize,
            stale_padding: number(7) == 1,
            digest: fields[8].clone(),
        }
    };
    table("segments/segments.tsv").into_iter().map(read).collect()
}

/// The segments with a width and 4,096 rows or more; none if the real files are not there.
pub fn benchmark_segments() -> Vec<RealSegment> {
    if !is_present() {
        eprintln!("{VARIABLE} is not set, so the real segments are left out");
        return Vec::new();
    }
    segments()
        .into_iter()
        .filter(|real| real.layout.width().is_some() && real.layout.rows() >= 4096)
        .collect()
}

/// Every file in `models/`, in order.
pub fn models() -> Vec<PathBuf> {
    let entries = std::fs::read_dir(path("models")).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> =
        entries.filter(|path| path.is_file() && !path.ends_with("README.md")).collect();
    paths.sort();
    paths
}
