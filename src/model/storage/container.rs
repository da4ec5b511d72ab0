//! From a file of any kind to the backup image in it.

use std::io::{BufReader, Read, Seek, SeekFrom};

use memmap2::MmapMut;
use zip::read::ZipFile;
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
    let start = first_bytes(&mut file)?;
    let len = file.seek(SeekFrom::End(0))?;
    file.rewind()?;
    check_unprotected(&start)?;
    if is_stream(&start) {
        let mut stream = image::allocate(len, options)?;
        file.read_exact(&mut stream)?;
        return Ok(stream);
    }
    match ZipArchive::new(file) {
        Ok(package) => read_member(package, len, options),
        Err(error) if start.starts_with(b"PK") => Err(damaged_zip(error)),
        Err(_) => Err(fault!(
            NoModel,
            "no data model: {}",
            match &start[..] {
                [] =>
                    "the file is empty, so it is not a Power BI file; perhaps a copy or a download failed",
                _ if start.starts_with(b"version https://git-lfs") => {
                    "this is a Git LFS pointer; `git lfs pull` fetches the file that it stands for"
                }
                _ => "this is not a Power BI file, an Excel workbook or an .abf backup",
            }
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

fn members_named(
    package: &ZipArchive<impl Read + Seek>,
    is_wanted: impl Fn(&str) -> bool,
) -> Vec<usize> {
    let names = package.file_names().enumerate();
    names
        .filter_map(|(index, name)| name.is_ok_and(|name| is_wanted(&name)).then_some(index))
        .collect()
}

fn open_member<R: Read + Seek>(
    package: &mut ZipArchive<R>,
    index: usize,
) -> Result<ZipFile<'_, R>> {
    let (is_encrypted, method) = package
        .by_index_raw(index)
        .map(|member| (member.encrypted(), member.compression()))
        .map_err(damaged_zip)?;
    if is_encrypted {
        return Err(fault!(Protected, "the zip package is password-protected"));
    }
    if ![CompressionMethod::STORE, CompressionMethod::DEFLATE].contains(&method) {
        let name = match method {
            CompressionMethod::DEFLATE64 => "9 (Deflate64)".into(),
            CompressionMethod::BZIP2 => "12 (bzip2)".into(),
            CompressionMethod::LZMA => "14 (LZMA)".into(),
            CompressionMethod::ZSTD => "93 (Zstandard)".into(),
            CompressionMethod::XZ => "95 (XZ)".into(),
            other => format!("{other:?}").replace("Unsupported", "").replace(['(', ')'], ""),
        };
        return Err(fault!(
            Unsupported,
            "the zip compression method {name} is not supported; zip the file again with deflate"
        ));
    }
    package.by_index(index).map_err(damaged_zip)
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
    let Some(index) = model_member(&mut package)? else {
        return Err(fault!(NoModel, "no data model: {}", why_no_model(&package)));
    };
    let mut member = open_member(&mut package, index)?;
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
