//! From a file of any kind to the backup image in it.

use std::io::{BufReader, Read, Seek, SeekFrom};

use memmap2::MmapMut;
use zip::{CompressionMethod, ZipArchive};

use super::{backup, image};
use crate::error::{Error, Result, fault};
use crate::model::Options;
use crate::xpress::Xpress9;

const MODEL_MEMBERS: [&str; 2] = ["DataModel", "xl/model/item.data"];

/// Deflate cannot expand its input more than this.
const DEFLATE_RATIO: u64 = 1032;

pub(in crate::model) fn read_image(file: impl Read + Seek, options: &Options) -> Result<MmapMut> {
    let stream = read_stream(BufReader::new(file), options)?;
    if backup::has_signature(&stream) {
        return Ok(stream);
    }
    check_unprotected(&stream)?;
    let compressed = Xpress9::parse(&stream)?.with_kernel(options.kernel);
    let mut image = image::allocate(compressed.decoded_len(), options)?;
    compressed.par_decode_into(&mut image)?;
    Ok(image)
}

fn read_stream(mut file: impl Read + Seek, options: &Options) -> Result<MmapMut> {
    let mut start = Vec::new();
    file.by_ref().take(Xpress9::SIGNATURE_LEN as u64).read_to_end(&mut start)?;
    let len = file.seek(SeekFrom::End(0))?;
    file.rewind()?;
    check_unprotected(&start)?;
    if backup::has_signature(&start) || Xpress9::has_signature(&start) {
        let mut stream = image::allocate(len, options)?;
        file.read_exact(&mut stream)?;
        return Ok(stream);
    }
    match ZipArchive::new(file) {
        Ok(package) => read_member(package, len, options),
        Err(error) if start.starts_with(b"PK") => Err(damaged_zip(error)),
        Err(_) => Err(fault!(
            NoModel,
            "no data model: this is not a Power BI file, an Excel workbook or an .abf backup"
        )),
    }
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
    mut package: ZipArchive<impl Read + Seek>,
    file_len: u64,
    options: &Options,
) -> Result<MmapMut> {
    let Some(index) = MODEL_MEMBERS.into_iter().find_map(|name| package.index_for_name(name))
    else {
        return Err(fault!(NoModel, "no data model: {}", why_no_model(&package)));
    };
    if package.by_index_raw(index).map_err(damaged_zip)?.encrypted() {
        return Err(fault!(Protected, "the zip package is password-protected"));
    }
    let mut member = package.by_index(index).map_err(damaged_zip)?;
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

fn why_no_model(package: &ZipArchive<impl Read + Seek>) -> &'static str {
    let has = |start: &str| package.file_names().flatten().any(|name| name.starts_with(start));
    if has("DataModelSchema") {
        "this is a template, which describes tables but holds no rows"
    } else if has("Connections") {
        "this is a report on a remote model, whose rows live on a server"
    } else if has("xl/workbook") {
        "this is a workbook without Power Pivot"
    } else {
        "this zip file is not a Power BI file or an Excel workbook"
    }
}

fn damaged_zip(cause: impl std::fmt::Display) -> Error {
    fault!(Corrupt, "the zip package is damaged or cut short: {cause}")
}
