//! The DataMashup, in which workbooks and older reports keep their Power Query.
//!
//! ```text
//! mashup  u32 0, u32 size, a zip of that size with Formulas/Section1.m, parts that are not needed
//! ```

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::draft::{Draft, text};
use super::script;
use super::types::Formula;
use crate::error::{Result, fault};
use crate::model::Options;
use crate::model::container::package::Attachments;
use crate::model::xml::{self, Document};
use crate::util::bytes::Reader;

const LOCATION: &str = "the DataMashup";

pub(super) fn queries(attachments: &Attachments, draft: &mut Draft<'_>) -> Vec<Formula> {
    let options = draft.options;
    let section = find(attachments, options)
        .and_then(|mashup| mashup.map(|bytes| section(&bytes, options)).transpose());
    let section = draft.keep(LOCATION, section).flatten().unwrap_or_default();
    let queries = script::queries(&section).filter_map(|query| draft.keep(LOCATION, query));
    queries
        .map(|(name, expression)| Formula {
            name,
            expression: text(expression),
            format_expression: None,
        })
        .collect()
}

fn find(attachments: &Attachments, options: &Options) -> Result<Option<Vec<u8>>> {
    if let Some(member) = attachments.read(|name| name == Attachments::MASHUP, |_| true, options)? {
        return Ok(Some(member));
    }
    // In a workbook it is the base64 text of one XML item among many.
    let is_mashup = |start: &[u8]| {
        let start = xml::decode(start);
        let root = start.split('<').skip(1).find(|tag| !tag.starts_with(['?', '!']));
        root.and_then(|tag| tag.split([' ', '>']).next()?.rsplit(':').next())
            == Some(Attachments::MASHUP)
    };
    let Some(item) = attachments.read(Attachments::is_custom_xml, is_mashup, options)? else {
        return Ok(None);
    };
    let digits: String =
        Document::parse(&item, options)?.root().inner_text().split_whitespace().collect();
    BASE64_STANDARD.decode(digits).map(Some).map_err(|_| fault!(Corrupt, "its text is not base64"))
}

pub(super) fn section(mashup: &[u8], options: &Options) -> Result<String> {
    let mut reader = Reader::new(mashup);
    let version = reader.u32()?;
    let len = reader.u32()?;
    if version != 0 {
        return Err(fault!(Unsupported, "its version {version} is unknown").at_offset(0));
    }
    let package = Attachments::of_zip(reader.take(len.into())?.into());
    let section = package.read(|name| name == "Formulas/Section1.m", |_| true, options)?;
    let section = section.ok_or_else(|| fault!(Corrupt, "it lacks Formulas/Section1.m"))?;
    Ok(String::from_utf8_lossy(&section).into_owned())
}
