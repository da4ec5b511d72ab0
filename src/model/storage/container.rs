//! From a file of any kind to the backup image in it.

use std::io::{BufReader, Read, Seek, SeekFrom};

use memmap2::MmapMut;
use zip::{CompressionMethod, ZipArchive};

use super::package::{Attachments, damaged_zip, members_named, open_member};
use super::{backup, image};
use crate::error::{Absence, Error, Result, fault};
use crate::model::Options;
use crate::xpress::Xpress9;

const MODEL_MEMBERS: [&str; 2] = ["DataModel", "xl/model/item.data"];

/// Deflate cannot expand its input more than this.
const DEFLATE_RATIO: u64 = 1032;

/// What a file holds.
pub(in crate::model) struct Contents {
    /// A template has none.
    pub(in crate::model) image: Option<MmapMut>,
    pub(in crate::model) attachments: Attachments,
}

pub(in crate::model) fn read(file: impl Read + Seek, options: &Options) -> Result<Contents> {
    let (stream, attachments) = read_stream(BufReader::new(file), options)?;
    Ok(Contents {
        image: stream.map(|stream| decompress(stream, options)).transpose()?,
        attachments,
    })
}

fn decompress(stream: MmapMut, options: &Options) -> Result<MmapMut> {
    if backup::has_signature(&stream) {
        return Ok(stream);
    }
    check_unprotected(&stream)?;
    let compressed = Xpress9::parse(&stream)?.with_kernel(options.kernel);
    let mut image = image::allocate(compressed.decoded_len(), options)?;
    compressed.par_decode_into(&mut image)?;
    Ok(image)
}

fn read_stream(
    mut file: impl Read + Seek,
    options: &Options,
) -> Result<(Option<MmapMut>, Attachments)> {
    let start = first_bytes(&mut file)?;
    let len = file.seek(SeekFrom::End(0))?;
    file.rewind()?;
    check_unprotected(&start)?;
    if is_stream(&start) {
        let mut stream = image::allocate(len, options)?;
        file.read_exact(&mut stream)?;
        return Ok((Some(stream), Attachments::of_zip(Vec::new())));
    }
    match ZipArchive::new(file) {
        Ok(mut package) => {
            let stream = match model_member(&mut package)? {
                Some(index) => Some(read_member(&mut package, index, len, options)?),
                None if package.index_for_name(Attachments::SCHEMA).is_some() => None,
                None => return Err(why_no_model(&package)),
            };
            Ok((stream, Attachments::copy_from(&mut package, len)))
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
    file.take(Xpress9::SIGNATURE_LEN as u64).read_to_end(&mut start).map(|_| start)
}

fn is_stream(start: &[u8]) -> bool {
    backup::has_signature(start) || Xpress9::has_signature(start)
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

fn read_member(
    package: &mut ZipArchive<impl Read + Seek>,
    index: usize,
    file_len: u64,
    options: &Options,
) -> Result<MmapMut> {
    let mut member = open_member(package, index)?;
    let ratio = if member.compression() == CompressionMethod::Stored { 1 } else { DEFLATE_RATIO };
    if member.size() > file_len.saturating_mul(ratio) {
        return Err(damaged_zip(format_args!(
            "the model claims {} bytes in a file of {file_len}",
            member.size()
        )));
    }
    let mut stream = image::allocate(member.size(), options)?;
    member.read_exact(&mut stream).map_err(damaged_zip)?;
    // The CRC is checked on reaching the end.
    match member.read(&mut [0]).map_err(damaged_zip)? {
        0 => Ok(stream),
        _ => Err(damaged_zip("the model is longer than its header says")),
    }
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
