//! From a file of any kind to the backup image in it.

use std::io::{BufReader, Read, Seek};

use zip::{CompressionMethod, ZipArchive};

use super::backup;
use super::image::{Image, Purpose};
use super::input::{Input, Stamp};
use super::origin::Origin;
use super::package::{Attachments, Shares, damaged_zip, members_named, open_member};
use super::stream::{Place, Stream};
use crate::error::{Absence, Error, Result, fault};
use crate::model::Options;
use crate::xpress::{Layout, Places, Source};

const MODEL_MEMBERS: [&str; 2] = ["DataModel", "xl/model/item.data"];

/// Deflate cannot expand its input more than this.
const DEFLATE_RATIO: u64 = 1032;

/// What a file holds.
pub(in crate::model) struct Contents {
    /// A template has none.
    pub(in crate::model) image: Option<Image>,
    pub(in crate::model) attachments: Attachments,
    pub(in crate::model) shares: Shares,
}

/// A file before its stream is read.
struct Located {
    /// A template has none.
    place: Option<Place>,
    attachments: Attachments,
    shares: Shares,
}

pub(in crate::model) fn read(
    input: Input<'_>,
    purpose: Purpose,
    options: &Options,
) -> Result<Contents> {
    let Located { place, attachments, shares } = locate(&input)?;
    let Some(place) = place else { return Ok(Contents { image: None, attachments, shares }) };
    options.check_image(place.len)?;
    let stream = Stream::new(input, place);
    // A failed CRC says more than whatever the damage did to the headers.
    let layout = layout_of(&stream).or_else(|error| stream.check().and(Err(error)))?;
    let origin = Origin { stream, layout, places: Places::none(), kernel: options.kernel };
    Ok(Contents { image: Some(Image::open(origin, purpose, options)?), attachments, shares })
}

/// The stream as it is, in memory.
#[cfg(feature = "cli")]
pub(in crate::model) fn stream(input: Input<'_>, options: &Options) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if let Some(place) = locate(&input)?.place {
        let len = options.check_image(place.len)?;
        Stream::new(input, place).read(0, len, &mut bytes)?;
    }
    Ok(bytes)
}

/// Reads each member of a zip but the model to its end, where its CRC is checked.
#[cfg(feature = "cli")]
pub(in crate::model) fn check_members(input: &Input<'_>) -> Result<Vec<Error>> {
    let len = input.stamp()?.len;
    if is_stream(&first_bytes(input.part(0..len))?) {
        return Ok(Vec::new());
    }
    let mut package = ZipArchive::new(BufReader::new(input.part(0..len))).map_err(damaged_zip)?;
    let model = model_member(&mut package)?;
    super::package::check_members(&mut package, model, len)
}

/// `None` if the stream is a bare image.
fn layout_of(stream: &Stream<'_>) -> Result<Option<Layout>> {
    let mut start = vec![0; stream.len().min(Layout::SIGNATURE_LEN as u64) as usize];
    stream.read_into(0, &mut start)?;
    if backup::has_signature(&start) {
        return Ok(None);
    }
    check_unprotected(&start)?;
    Layout::read(stream).map(Some)
}

fn locate(input: &Input<'_>) -> Result<Located> {
    let stamp = input.stamp()?;
    let len = stamp.len;
    let start = first_bytes(input.part(0..len))?;
    check_unprotected(&start)?;
    if is_stream(&start) {
        let place = Place { stored: 0..len, len, is_deflated: false, crc: None, stamp };
        let shares = Shares { file: len, model: len, others: Vec::new() };
        return Ok(Located {
            place: Some(place),
            attachments: Attachments::of_zip(Vec::new()),
            shares,
        });
    }
    match ZipArchive::new(BufReader::new(input.part(0..len))) {
        Ok(mut package) => {
            let member = model_member(&mut package)?;
            if member.is_none() && package.index_for_name(Attachments::SCHEMA).is_none() {
                return Err(why_no_model(&package));
            }
            Ok(Located {
                place: member.map(|index| place_of(&mut package, index, stamp)).transpose()?,
                attachments: Attachments::copy_from(&mut package, len),
                shares: Shares::of(&package, member, len),
            })
        }
        Err(error) if start.starts_with(b"PK") => Err(damaged_zip(error)),
        Err(_) => Err(Error::no_model(
            Absence::Foreign,
            match &start[..] {
                [] => {
                    "the file is empty, so it is not a Power BI file; perhaps a copy or a download failed"
                }
                _ if start.starts_with(b"version https://git-lfs") => {
                    "this is a Git LFS pointer; `git lfs pull` fetches the file that it stands for"
                }
                _ => "this is not a Power BI file, an Excel workbook or an .abf backup",
            },
        )),
    }
}

fn first_bytes(file: impl Read) -> std::io::Result<Vec<u8>> {
    let mut start = Vec::new();
    file.take(Layout::SIGNATURE_LEN as u64).read_to_end(&mut start).map(|_| start)
}

fn is_stream(start: &[u8]) -> bool {
    backup::has_signature(start) || Layout::has_signature(start)
}

/// Whether a file shows the signs of a model, whatever its name. This decompresses none of it.
pub(in crate::model) fn holds_model(mut file: impl Read + Seek) -> bool {
    first_bytes(&mut file).is_ok_and(|start| {
        is_stream(&start)
            || start.starts_with(b"PK")
                && ZipArchive::new(BufReader::new(file))
                    .is_ok_and(|mut package| matches!(model_member(&mut package), Ok(Some(_))))
    })
}

fn model_member(package: &mut ZipArchive<impl Read + Seek>) -> Result<Option<usize>> {
    if let Some(index) = MODEL_MEMBERS.into_iter().find_map(|name| package.index_for_name(name)) {
        return Ok(Some(index));
    }
    // Excel 2010 keeps the model among the items of other add-ins.
    let is_item = |name: &str| name.starts_with("xl/customData/item") && name.ends_with(".data");
    let mut none = Ok(None);
    for index in members_named(package, is_item) {
        match open_member(package, index).and_then(|item| first_bytes(item).map_err(damaged_zip)) {
            Ok(start) if is_stream(&start) => return Ok(Some(index)),
            Ok(_) => {}
            Err(error) => none = Err(error),
        }
    }
    none
}

fn check_unprotected(start: &[u8]) -> Result<()> {
    match start {
        [b'.', b'p', b'f', b'i', b'l', b'e', ..] => Err(fault!(
            Protected,
            "the file is rights-protected; save a copy without its sensitivity label"
        )),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => Err(fault!(
            Protected,
            "the file is password-protected, or an old .xls; save it as an .xlsx without a password"
        )),
        _ => Ok(()),
    }
}

fn place_of(
    package: &mut ZipArchive<impl Read + Seek>,
    index: usize,
    stamp: Stamp,
) -> Result<Place> {
    let file_len = stamp.len;
    let member = open_member(package, index)?;
    let is_deflated = member.compression() != CompressionMethod::Stored;
    let ratio = if is_deflated { DEFLATE_RATIO } else { 1 };
    if member.size() > file_len.saturating_mul(ratio) {
        return Err(damaged_zip(format_args!(
            "the model claims {} bytes in a file of {file_len}",
            member.size()
        )));
    }
    let start = member.data_start().ok_or_else(|| damaged_zip("the model has no place"))?;
    let stored = start..start.saturating_add(member.compressed_size());
    Ok(Place { stored, len: member.size(), is_deflated, crc: Some(member.crc32()), stamp })
}

fn why_no_model(package: &ZipArchive<impl Read + Seek>) -> Error {
    let has = |start: &str| package.file_names().flatten().any(|name| name.starts_with(start));
    if has("Connections") {
        Error::remote_model()
    } else if has("xl/workbook") {
        Error::no_model(Absence::Rows, "this is a workbook without Power Pivot")
    } else if has("Report/") || has(Attachments::MASHUP) {
        let what =
            "this Power BI file has neither a model nor a template's schema, DataModelSchema";
        Error::no_model(Absence::Rows, what)
    } else {
        Error::no_model(
            Absence::Foreign,
            "this zip file is not a Power BI file or an Excel workbook",
        )
    }
}
