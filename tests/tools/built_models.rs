//! usage: built_models FOLDER. Saves the tests' synthetic models, for the tests of the bindings.

use builder::{Stored, TableSpec, column, samples, table};
use runpack::model::ColumnType::{
    Binary, Boolean, DateTime, Decimal, Double, Int64, String as Text,
};
use runpack_test_support::{builder, described};

fn main() -> std::io::Result<()> {
    let folder = std::path::PathBuf::from(std::env::args_os().nth(1).expect("a folder"));
    std::fs::create_dir_all(&folder)?;
    let counted = Stored::Scaled { base: -3, magnitude: 1.0 };
    let odd = [
        table(
            "Twins",
            vec![
                column("a", Int64, counted.clone(), [3]),
                column("A", Int64, counted.clone(), [4]),
            ],
        ),
        table("<b>$x$\u{1B}", vec![column("<i>\0", Text, Stored::strings(&["<script>"]), [3])]),
        table(
            "Repeats",
            vec![column("s", Text, Stored::strings(&["b", "unused", "a", "b"]), [3, 5, 6, 2])],
        ),
        table("Void", vec![column("d", DateTime, Stored::Reals(vec![f64::NAN, 25_569.0]), [3, 4])]),
        TableSpec {
            is_direct_query: true,
            ..table("Remote", vec![column("s", Text, Stored::OnlyNulls, [])])
        },
        table("Bare", Vec::new()),
        table(
            "Patterns",
            ["*", "^a.*$", "ab"].map(|name| column(name, Int64, counted.clone(), [3, 4])).into(),
        ),
    ];
    let mut damaged = samples::shop();
    damaged[0].columns[2].ids[4999] = 99;
    let mut narrower = samples::shop();
    narrower[0].columns.pop();
    let mut orphaned = builder::files(&samples::shop(), builder::Catalog::Sqlite);
    orphaned.alter_catalog("UPDATE [Column] SET TableID = 99 WHERE ID = 1");
    let long = vec![
        column("n", Int64, counted, 3..1_200_003),
        column(
            "s",
            Text,
            Stored::strings(&["even", "odd"]),
            (0..1_200_000).map(|row| 3 + row / 100 % 2),
        ),
    ];
    let long =
        TableSpec { partitions: vec![vec![1 << 20, 1_200_000 - (1 << 20)]], ..table("Long", long) };
    let mashup = described::mashup(described::SECTION.as_bytes());
    for (name, bytes) in [
        ("types.abf", builder::model(&[samples::every_type(), samples::segmented(1)])),
        ("odd.abf", builder::model(&odd)),
        ("shop.abf", builder::model(&samples::shop())),
        ("damaged.abf", builder::model(&damaged)),
        ("narrower.abf", builder::model(&narrower)),
        ("orphaned.abf", orphaned.package(builder::Packaging::default())),
        ("long.abf", builder::model(&[long])),
        ("typed.abf", samples::typed().package(builder::Packaging::default())),
        ("dates.abf", marked_dates(46_001.0)),
        ("times.abf", marked_dates(46_001.5)),
        ("groups.abf", builder::model(&[samples::just_over_a_group()])),
        (
            "remote.pbix",
            builder::backup::zip(&[("Connections", b"{}")], builder::Packaging::default()),
        ),
        ("chains.abf", samples::with_a_damaged_chain()),
        ("many.abf", builder::model(&[samples::many_strings()])),
        ("many-damaged.abf", samples::many_strings_with_one_damaged()),
        ("wide.abf", wide()),
        ("excel.abf", excel_edges()),
        ("checkpoints.pbix", checkpoints()),
        ("small.abf", numbers(10)),
        ("grown.abf", numbers(25)),
        ("endless.abf", endless()),
        ("template.pbit", described::template(&described::schema().to_string(), &mashup)),
    ] {
        std::fs::write(folder.join(name), bytes)?;
    }
    Ok(())
}

fn numbers(rows: u32) -> Vec<u8> {
    let counted = Stored::Scaled { base: -3, magnitude: 1.0 };
    builder::model(&[table("Numbers", vec![column("n", Int64, counted, 3..3 + rows)])])
}

/// Ten billion nulls, which take long to read however fast that is.
fn endless() -> Vec<u8> {
    const ROWS: u32 = 100_000_000;
    let nulls = column("n", Int64, Stored::OnlyNulls, [2; 6400]);
    let spec = TableSpec { partitions: vec![vec![64]; 100], ..table("Endless", vec![nulls]) };
    let mut files = builder::files(&[spec], builder::Catalog::Sqlite);
    for (name, bytes) in &mut files.0 {
        // The rows in the metadata, and in the only entry.
        match name.rsplit('.').next() {
            Some("idfmeta") => bytes[20..24].copy_from_slice(&ROWS.to_le_bytes()),
            Some("idf") => bytes[12..16].copy_from_slice(&ROWS.to_le_bytes()),
            _ => {}
        }
    }
    files.package(builder::Packaging::default())
}

/// Two columns of 4 MB and one of 300,000 strings, of which the last is damaged. Padding makes the
/// image large enough to be read lazily.
fn wide() -> Vec<u8> {
    const ROWS: u32 = 1 << 20;
    const STRINGS: u32 = 300_000;
    let counted = Stored::Scaled { base: -3, magnitude: 1.0 };
    let spread = |step: u32| (0..ROWS).map(move |row| 3 + row * step);
    let strings = (0..STRINGS).map(|number| format!("#{number}").encode_utf16().collect());
    let strings = Stored::Strings(vec![(builder::Page::Plain(0), strings.collect())]);
    let keys = (0..ROWS).map(|row| 3 + row % STRINGS);
    let columns = vec![
        column("a", Int64, counted.clone(), spread(5)),
        column("b", Int64, counted, spread(7)),
        column("sound", Text, strings.clone(), keys.clone()),
        column("damaged", Text, strings, keys),
    ];
    let mut files = builder::files(&[table("Wide", columns)], builder::Catalog::Sqlite);
    let dictionary = files.get("0.3.dictionary");
    // Its closing NUL comes before the page's end mark, the count, the handles' size and the handles.
    let at = dictionary.len() - 8 * STRINGS as usize - 16 - 1;
    dictionary[at] = 1;
    files.0.insert(files.0.len() - 1, ("padding".into(), vec![0; 25 << 20]));
    files.package(builder::Packaging::default())
}

/// Values on both sides of each of Excel's limits, and a null after them.
fn excel_edges() -> Vec<u8> {
    let ids = [3, 4, 5, 6, 2];
    let most = 999_999_999_999_999;
    let columns = vec![
        column("int", Int64, Stored::Integers(vec![5401, -most, most + 1, i64::MIN]), ids),
        column(
            "money",
            Decimal,
            Stored::Integers(vec![293_120, most, most * 100, most * 10 + 1]),
            ids,
        ),
        column(
            "real",
            Double,
            Stored::Reals(vec![0.1 + 0.2, -1e300, f64::NAN, f64::NEG_INFINITY]),
            ids,
        ),
        column("day", DateTime, Stored::Reals(vec![46_000.0, 61.0, 60.0, 2_958_465.0]), ids),
        column(
            "moment",
            DateTime,
            Stored::Reals(vec![46_000.0, 46_000.75 + 0.125 / 86_400.0, 0.5, -1.0]),
            ids,
        ),
        column("flag", Boolean, Stored::Integers(vec![1, 0]), [3, 4, 3, 4, 2]),
        column("=text", Text, Stored::strings(&["05401", "=1+1", " <a>\n& ", ""]), ids),
        column("blob", Binary, Stored::strings(&["AAH/"]), [3, 2, 2, 2, 2]),
    ];
    builder::model(&[table("A/B: a name of more than 31 characters", columns)])
}

/// A compressed model with a column whose ids are too large for the cache of small files.
fn checkpoints() -> Vec<u8> {
    let counted = Stored::Scaled { base: -3, magnitude: 1.0 };
    let ids = (0..400_000).map(|row| 3 + row % 2 * (1 << 30));
    let tables = [table("T", vec![column("n", Int64, counted, ids)])];
    builder::files(&tables, builder::Catalog::Sqlite).package(builder::Packaging::PBIX)
}

/// A column that is marked as a date, with this as the second of its two days.
fn marked_dates(day: f64) -> Vec<u8> {
    let days = column("Day", DateTime, Stored::Reals(vec![46_000.0, day]), [3, 4]);
    let mut files = builder::files(&[table("Days", vec![days])], builder::Catalog::Sqlite);
    files.alter_catalog(
        "CREATE TABLE Annotation (ID, ObjectType, ObjectID, Name, Value);
         INSERT INTO Annotation VALUES (1, 4, 1, 'UnderlyingDateTimeDataType', 'Date')",
    );
    files.package(builder::Packaging::default())
}
