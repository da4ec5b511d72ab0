//! Seeded damage to a model's bytes and catalogs.

use fastrand::Rng;

/// Copies of `bytes` with the field of `width` bytes at `at` set to 0, to its maximum and at random.
pub fn overwritten(
    bytes: &[u8],
    at: usize,
    width: usize,
    rng: &mut Rng,
) -> impl Iterator<Item = Vec<u8>> {
    let values = [0, u64::MAX, rng.u64(..) >> rng.u32(..64)];
    values.into_iter().map(move |value| {
        let mut bytes = bytes.to_vec();
        bytes[at..]
            .iter_mut()
            .zip(&value.to_le_bytes()[..width])
            .for_each(|(byte, new)| *byte = *new);
        bytes
    })
}

/// Copies of XML, in units of 1 or 2 bytes, with one number made 0, all nines or text. Lengths stay.
pub fn renumbered(bytes: &[u8], unit: usize) -> impl Iterator<Item = Vec<u8>> {
    let digits = move |at: usize| {
        bytes[at..].iter().step_by(unit).take_while(|byte| byte.is_ascii_digit()).count()
    };
    let starts = (unit..bytes.len()).filter(move |&at| bytes[at - unit] == b'>' && digits(at) > 0);
    starts.flat_map(move |at| {
        b"09x".map(|new| {
            let mut bytes = bytes.to_vec();
            bytes[at..].iter_mut().step_by(unit).take(digits(at)).for_each(|byte| *byte = new);
            bytes
        })
    })
}

/// SQL that removes rows, leaves ids dangling, gives columns wrong types, or swaps tables for traps.
pub fn catalog_alterations() -> Vec<String> {
    let tables = [
        ("Table", "Name IsHidden SystemFlags"),
        (
            "Column",
            "TableID ExplicitName InferredName ExplicitDataType InferredDataType ColumnStorageID",
        ),
        ("Partition", "TableID"),
        ("ColumnStorage", "DictionaryStorageID Statistics_DBType"),
        ("DictionaryStorage", "Type StorageFileID BaseId Magnitude"),
        (
            "ColumnPartitionStorage",
            "ColumnStorageID PartitionStorageID StorageFileID SegmentStorageID",
        ),
        ("PartitionStorage", "StoragePosition"),
        ("SegmentStorage", "StorageFileID"),
        ("StorageFile", "FileName StorageFolderID"),
        ("StorageFolder", "Path"),
    ];
    let endless =
        "WITH RECURSIVE r(ID) AS (SELECT 1 UNION ALL SELECT ID + 1 FROM r) SELECT * FROM r";
    let mut alterations = Vec::new();
    for (table, columns) in tables {
        alterations.push(format!("DELETE FROM [{table}] WHERE ID % 2 = 1"));
        alterations.push(format!("DROP TABLE [{table}]"));
        alterations.push(format!("DROP TABLE [{table}]; CREATE VIEW [{table}] AS {endless}"));
        for column in columns.split(' ') {
            for value in [
                "NULL",
                "0",
                "-1",
                "9223372036854775807",
                "1e-320",
                "'text'",
                "x'00'",
                &format!("[{column}] + 1"),
            ] {
                alterations
                    .push(format!("UPDATE [{table}] SET [{column}] = {value} WHERE ID % 3 != 1"));
            }
            let generated = format!("ADD [{column}] AS (hex(zeroblob(1000000000)))");
            alterations.push(format!(
                "ALTER TABLE [{table}] RENAME [{column}] TO Gone; ALTER TABLE [{table}] {generated}"
            ));
        }
    }
    alterations
}

/// A fuzzer's change: an offset, how many bytes to remove there, and the bytes to insert.
pub type Edit = (u16, u8, Vec<u8>);

/// Most edits overwrite, since moving what follows spoils nearly any file at once.
pub fn edit(bytes: &mut Vec<u8>, edits: &[Edit]) {
    for (at, removed, new) in edits {
        let at = usize::from(*at) % (bytes.len() + 1);
        let removed = if *removed < 32 { usize::from(*removed) } else { new.len() };
        bytes.splice(at..bytes.len().min(at + removed), new.iter().copied());
    }
}
