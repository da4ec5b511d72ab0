//! The inner parsers, for fuzz targets. Going through a whole model would make each try slow.

use super::columns::dictionary::Dictionary;
use super::xml;
use super::{Options, catalog};
use crate::Kernel;

pub use super::sqlite::{formatted_rows, is_intact};

/// Parses a `.dictionary` file. Its strings are UTF-8, and they or the error are the same at every level.
pub fn dictionary(bytes: &[u8], options: &Options) {
    match Dictionary::parse(bytes, !bytes.len().is_multiple_of(5)) {
        Ok(Dictionary::Strings(pages)) => {
            let decode = |kernel| {
                let strings = pages.decode::<i32>(&Options { kernel, ..options.clone() });
                strings.map(|strings| (strings.bytes, strings.offsets))
            };
            let judged = decode(Kernel::SCALAR);
            Kernel::available().into_iter().for_each(|kernel| assert!(decode(kernel) == judged));
            let (bytes, offsets) = judged.unwrap_or_default();
            for ends in offsets.windows(2) {
                assert!(str::from_utf8(&bytes[ends[0] as usize..ends[1] as usize]).is_ok());
            }
        }
        Ok(Dictionary::Numbers(numbers)) => assert!(numbers.iter().count() <= bytes.len() / 4),
        Err(_) => {}
    }
}

/// Parses an `.idfmeta` file.
pub fn idfmeta(bytes: &[u8]) {
    let _ = catalog::idfmeta::parse(bytes);
}

/// Parses XML, and walks its tree.
pub fn xml(bytes: &[u8], options: &Options) {
    if let Ok(document) = xml::Document::parse(bytes, options) {
        for member in document.root().all("Collections/Collection/XMObject") {
            let _ = (member.class(), member.name(), member.text("Members/Member/Name"));
        }
    }
}

/// Reads the bytes as a script of each language, as a DataMashup and as a template's JSON.
pub fn description(bytes: &[u8], options: &Options) {
    super::description::fuzz(bytes, options);
}

/// Reads the bytes as a TMDL file, and describes the tree that they give.
pub fn tmdl(bytes: &[u8]) {
    super::description::fuzz_tmdl(bytes, &Options::default());
}
