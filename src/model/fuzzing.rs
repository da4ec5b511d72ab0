//! The inner parsers, for fuzz targets. Going through a whole model would make each try slow.

use super::columns::dictionary::Dictionary;
use super::storage::xml;
use super::{Options, catalog};

pub use super::catalog::database::spelled_rows;

/// Parses a `.dictionary` file, and checks that its strings are UTF-8.
pub fn dictionary(bytes: &[u8], options: &Options) {
    match Dictionary::parse(bytes, !bytes.len().is_multiple_of(5), options) {
        Ok(Dictionary::Strings(strings)) => {
            for ends in strings.offsets.windows(2) {
                assert!(str::from_utf8(&strings.bytes[ends[0] as usize..ends[1] as usize]).is_ok());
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
