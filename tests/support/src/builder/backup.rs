//! Wraps files in a backup image, a stream and a package.

use std::io::{Cursor, Write};

use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use super::xpress_writer::{multi_threaded, single_threaded, utf16, xpress8, xpress9_chain_within};

/// Stands in every path of the log, and must reach no message.
pub const AUTHOR: &str = "secret-author";

/// Names and contents, which a test may damage before it packages them.
#[derive(Clone, Default)]
pub struct Files(pub Vec<(String, Vec<u8>)>);

#[derive(Clone, Copy, Debug, Default)]
pub struct Packaging {
    pub checksums: bool,
    pub xpress8: bool,
    /// 0 leaves the image bare, 1 is single-threaded XPress9, and more are multi-threaded.
    pub xpress9_groups: usize,
    /// Whether XPress9's window is 64 KiB, and not 4 MiB.
    pub narrow_window: bool,
    /// The zip member, if there is a package.
    pub member: Option<&'static str>,
    pub deflated: bool,
    pub zip64: bool,
}

impl Packaging {
    pub const PBIX: Self = Self {
        checksums: true,
        xpress8: false,
        xpress9_groups: 1,
        narrow_window: false,
        member: Some("DataModel"),
        deflated: false,
        zip64: false,
    };
    pub const XLSX: Self =
        Self { xpress8: true, xpress9_groups: 0, member: Some("xl/model/item.data"), ..Self::PBIX };
}

impl Files {
    pub fn add(&mut self, name: &str, bytes: Vec<u8>) {
        self.0.push((name.into(), bytes));
    }

    pub fn get(&mut self, name: &str) -> &mut Vec<u8> {
        &mut self.0.iter_mut().find(|(stored, _)| stored == name).unwrap().1
    }

    /// Runs SQL on the catalog.
    pub fn alter_catalog(&mut self, sql: &str) {
        let bytes = self.get("metadata.sqlitedb");
        let mut database = rusqlite::Connection::open_in_memory().unwrap();
        database.deserialize_read_exact(rusqlite::MAIN_DB, &bytes[..], bytes.len(), false).unwrap();
        database.execute_batch(sql).unwrap();
        *bytes = database.serialize(rusqlite::MAIN_DB).unwrap().to_vec();
    }

    /// Where a table's root page starts in the catalog, whose pages have 512 bytes.
    pub fn root_page(&mut self, table: &str) -> usize {
        let bytes = self.get("metadata.sqlitedb");
        let mut database = rusqlite::Connection::open_in_memory().unwrap();
        database.deserialize_read_exact(rusqlite::MAIN_DB, &bytes[..], bytes.len(), true).unwrap();
        let sql = "SELECT rootpage FROM sqlite_schema WHERE name = ?";
        512 * (database.query_row(sql, [table], |row| row.get::<_, u32>(0)).unwrap() as usize - 1)
    }

    /// Makes a table of the catalog count one row fewer on its root page.
    pub fn break_table(&mut self, table: &str) {
        let page = self.root_page(table);
        self.get("metadata.sqlitedb")[page + 4] -= 1;
    }

    pub fn package(&self, packaging: Packaging) -> Vec<u8> {
        let image = self.image(packaging);
        let window_bits = if packaging.narrow_window { 16 } else { 22 };
        let stream = match packaging.xpress9_groups {
            0 => image,
            1 => single_threaded(&xpress9_chain_within(window_bits, &image, 1 << 13, 4)),
            groups => {
                let chains: Vec<_> = image
                    .chunks(image.len().div_ceil(groups))
                    .map(|part| xpress9_chain_within(window_bits, part, part.len().div_ceil(2), 2))
                    .collect();
                multi_threaded([2, 2, 1, chains.len() as u64 - 1], &chains.concat())
            }
        };
        packaging.member.map_or_else(
            || stream.clone(),
            |member| zip(&[("Version", b"1"), (member, &stream)], packaging),
        )
    }

    fn image(&self, Packaging { checksums, xpress8: is_compressed, .. }: Packaging) -> Vec<u8> {
        let mut image = vec![0; 4096];
        let mut directory = String::new();
        let mut log = String::new();
        let mut store = |name: &str, bytes: &[u8]| {
            let start = image.len();
            image.extend(bytes);
            if checksums {
                image
                    .extend(crc::Crc::<u32>::new(&crc::CRC_32_BZIP2).checksum(bytes).to_le_bytes());
            }
            let size = image.len() - start;
            directory += &format!(
                "<BackupFile><Path>{name}</Path><Size>{size}</Size><m_cbOffsetHeader>{start}</m_cbOffsetHeader></BackupFile>"
            );
        };
        for (number, (name, bytes)) in self.0.iter().enumerate() {
            store(
                &format!("S{number}"),
                &if is_compressed { xpress8(bytes) } else { bytes.clone() },
            );
            let path = format!("C:\\Users\\{AUTHOR}\\Model.db\\{name}");
            let size = bytes.len();
            log += &format!(
                "<BackupFile><Path>{path}</Path><StoragePath>S{number}</StoragePath><Size>{size}</Size></BackupFile>"
            );
        }
        store(
            "LOG",
            &utf16(&format!(
                "\u{FEFF}<BackupLog><FileGroups><FileGroup><FileList>{log}</FileList></FileGroup></FileGroups></BackupLog>"
            )),
        );

        let directory = format!("<VirtualDirectory>{directory}</VirtualDirectory>");
        let directory = if is_compressed { utf16(&directory) } else { directory.into_bytes() };
        let flags = format!(
            "<ErrorCode>{checksums}</ErrorCode><ApplyCompression>{is_compressed}</ApplyCompression><EncryptionFlag>false</EncryptionFlag>"
        );
        let location = format!(
            "<m_cbOffsetHeader>{}</m_cbOffsetHeader><DataSize>{}</DataSize>",
            image.len(),
            directory.len()
        );
        let header = utf16(&format!(
            "\u{FEFF}STREAM_STORAGE_SIGNATURE_)!@#$%^&*(<BackupLog>{flags}{location}</BackupLog>"
        ));
        image[..header.len()].copy_from_slice(&header);
        [image, directory].concat()
    }
}

pub fn zip(members: &[(&str, &[u8])], packaging: Packaging) -> Vec<u8> {
    let method =
        if packaging.deflated { CompressionMethod::Deflated } else { CompressionMethod::Stored };
    let mut package = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        package
            .start_file(
                *name,
                SimpleFileOptions::default().compression_method(method).large_file(packaging.zip64),
            )
            .unwrap();
        package.write_all(bytes).unwrap();
    }
    package.finish().unwrap().into_inner()
}
