//! Models that several tests use.

use fastrand::Rng;
use runpack::model::ColumnType::{
    Binary, Boolean, DateTime, Decimal, Double, Int64, String as Text,
};

use super::{Catalog, Files, Page, Stored, TableSpec, column, table};

/// Every type under every encoding. Each column's ids cycle through its values, with a null last.
pub fn every_type() -> TableSpec {
    let scaled = |base, magnitude| Stored::Scaled { base, magnitude };
    let pages = [
        (Page::Plain(70), &["plain", "", "nul\0inside", "😀"][..]),
        (Page::Charset(0), &["the quick brown fox jumps", "", "café", "plain"]),
        (Page::Charset(4), &["привет"]),
        (Page::AnyCharset, &["日本語 and 😀", ""]),
    ];
    let lone = vec![vec![0x61, 0xD800, 0x62], vec![0xDC00]];
    let columns = [
        ("int", Int64, Stored::Integers(vec![-7, 0, 12]), 3),
        ("long", Int64, Stored::Integers(vec![i64::MIN, i64::MAX]), 2),
        ("hundreds", Int64, scaled(-4, 0.01), 3),
        ("double", Double, Stored::Reals(vec![-1.5, 1e300]), 2),
        ("tenths", Double, scaled(0, 10.0), 2),
        ("decimal", Decimal, Stored::Integers(vec![12_345, i64::MIN]), 2),
        ("cents", Decimal, scaled(96, 0.01), 2),
        ("date", DateTime, Stored::Reals(vec![45_000.75, 2_958_465.5, 0.0, -693_593.0]), 4),
        ("day", DateTime, scaled(25_566, 1.0), 2),
        ("flag", Boolean, Stored::Integers(vec![0, -1]), 2),
        ("bit", Boolean, scaled(-3, 1.0), 2),
        ("text", Text, Stored::pages(&pages), 11),
        (
            "lone",
            Text,
            Stored::Strings(vec![
                (Page::Plain(0), lone.clone()),
                (Page::AnyCharset, lone),
                (Page::Charset(0xD8), vec![vec![0xD801]]),
            ]),
            5,
        ),
        ("blob", Binary, Stored::strings(&["AAH/ \nfg==", ""]), 2),
        ("no text", Text, Stored::OnlyNulls, 0),
        ("no number", Int64, scaled(0, 0.0), 0),
    ];
    let cycle = |values: u32| (3..3 + values).chain([2]).cycle().take(12);
    table(
        "Types",
        columns
            .into_iter()
            .map(|(name, kind, stored, values)| column(name, kind, stored, cycle(values)))
            .collect(),
    )
}

/// One column with each kind of dictionary and one that is value-encoded, in two segments.
pub fn few_types() -> TableSpec {
    let mut table = every_type();
    table.columns.retain(|column| ["int", "cents", "text", "blob"].contains(&column.name.as_str()));
    TableSpec { partitions: vec![vec![5, 7]], ..table }
}

/// Several partitions and segments: empty ones, one with nulls, one all null, runs and packing.
pub fn segmented(seed: u64) -> TableSpec {
    let partitions = vec![vec![700, 1500, 130], vec![0], vec![], vec![1, 2500, 900]];
    let mut rng = Rng::with_seed(seed);
    let mut ids = |values: u32| {
        let mut ids = Vec::new();
        for (segment, &rows) in partitions.iter().flatten().enumerate() {
            let end = ids.len() + rows;
            let lowest = 3 + rng.u32(..values);
            let highest = if segment % 2 == 0 { rng.u32(lowest..3 + values) } else { 2 + values };
            while ids.len() < end {
                let is_null = segment == 2 || segment % 4 == 1 && rng.u8(..5) == 0;
                let id = if is_null {
                    2
                } else {
                    rng.u32(if segment == 5 { 3 } else { lowest }..=highest)
                };
                ids.resize(end.min(ids.len() + if rng.u8(..120) == 0 { 90 } else { 1 }), id);
            }
        }
        ids
    };
    let words = ["pear", "Apple", "", "apple", "fig", "pear", "50%", "plum tree", "äpfel"];
    let columns = vec![
        column("n", Int64, Stored::Scaled { base: -53, magnitude: 1.0 }, ids(300)),
        column(
            "h",
            Int64,
            Stored::Integers((0..400).map(|index| index * 37 % 401 - 100).collect()),
            ids(400),
        ),
        column(
            "s",
            Text,
            Stored::pages(&[(Page::Plain(4), &words[..4]), (Page::Charset(0), &words[4..])]),
            ids(9),
        ),
        column("f", Double, Stored::Scaled { base: -23, magnitude: 4.0 }, ids(90)),
        column(
            "r",
            Double,
            Stored::Reals(vec![2.5, -0.0, f64::NAN, 0.0, -8.0, f64::INFINITY]),
            ids(6),
        ),
        column("m", Decimal, Stored::Scaled { base: -10, magnitude: 0.0001 }, ids(40)),
        column("d", DateTime, Stored::Scaled { base: 45_289, magnitude: 1.0 }, ids(60)),
        column("b", Boolean, Stored::Integers(vec![1, 0]), ids(2)),
    ];
    TableSpec { partitions, ..table("Parts", columns) }
}

/// The synthetic model that ships as `examples/sample.pbix`.
pub fn shop() -> Vec<TableSpec> {
    const ROWS: u32 = 5000;
    let names = ["Kettle", "Teapot", "Mug", "Green tea", "Black tea", "Strainer"];
    let prices = [349_000, 249_000, 79_000, 54_500, 49_500, 35_000];
    let mix = |row: u32, salt: u32| (row + salt).wrapping_pow(3).wrapping_mul(2_654_435_761) >> 16;
    let rows = |id: &dyn Fn(u32) -> u32| (0..ROWS).map(id).collect::<Vec<_>>();
    let key = Stored::Scaled { base: -2, magnitude: 1.0 };
    let product = |row| mix(row, 0) % 6;
    let amounts =
        prices.iter().flat_map(|price| (1..=4).map(move |quantity| price * quantity)).collect();
    let sales = vec![
        column(
            "Date",
            DateTime,
            Stored::Scaled { base: 46_020, magnitude: 1.0 },
            rows(&|row| 3 + row / 80),
        ),
        column("Product", Int64, key.clone(), rows(&|row| 3 + product(row))),
        column(
            "City",
            Text,
            Stored::strings(&["Lima", "Oslo", "Pune", "Zürich"]),
            rows(&|row| 3 + mix(row, 7) % 4),
        ),
        column("Quantity", Int64, key.clone(), rows(&|row| 3 + mix(row, 3) % 4)),
        column(
            "Amount",
            Decimal,
            Stored::Integers(amounts),
            rows(&|row| 3 + 4 * product(row) + mix(row, 3) % 4),
        ),
        column(
            "Discount",
            Double,
            Stored::Reals(vec![0.05, 0.1]),
            rows(&|row| [3, 4, 2, 2, 2][mix(row, 9) as usize % 5]),
        ),
    ];
    let products = vec![
        column("Product", Int64, key, 3..9),
        column("Name", Text, Stored::pages(&[(Page::Charset(0), &names)]), 3..9),
        column("Price", Decimal, Stored::Integers(prices.into()), 3..9),
    ];
    vec![table("Sales", sales), table("Products", products)]
}

/// `rows` distinct strings in no order, beside a key.
pub fn distinct_strings(rows: u32) -> TableSpec {
    let text = |row: u32| {
        format!("customer-{:010}", row.wrapping_mul(2_654_435_761)).encode_utf16().collect()
    };
    let stored = Stored::Strings(vec![(Page::Plain(0), (0..rows).map(text).collect())]);
    let key = column("k", Int64, Stored::Scaled { base: 0, magnitude: 1.0 }, (3..3 + rows).rev());
    let segments =
        (0..rows as usize).step_by(1 << 20).map(|start| (rows as usize - start).min(1 << 20));
    TableSpec {
        partitions: vec![segments.collect()],
        ..table("Distinct", vec![key, column("s", Text, stored, 3..3 + rows)])
    }
}

/// Dates and times that are marked as such, of which the fourth and fifth hold more than that; a date
/// that is not marked; and currency.
pub fn typed() -> Files {
    let dates = |name, days: &[f64]| column(name, DateTime, Stored::Reals(days.into()), [3, 4, 2]);
    let columns = vec![
        column("day", DateTime, Stored::Scaled { base: 46_050, magnitude: 1.0 }, [3, 4, 2]),
        dates("unused noon", &[-1.0, f64::NAN, 0.5]),
        dates("time", &[0.0, 0.75 + 0.5 / 86_400.0]),
        dates("noon", &[46_000.0, 46_000.5]),
        dates("late", &[0.5, 1.0]),
        dates("unmarked", &[1.0, 2.0]),
        column("money", Decimal, Stored::Integers(vec![1000, 349_000]), [3, 4, 2]),
    ];
    let mut files = super::files(&[table("Typed", columns)], Catalog::Sqlite);
    files.alter_catalog(
        "CREATE TABLE Annotation (ID INTEGER PRIMARY KEY, ObjectType, ObjectID, Name, Value);
         INSERT INTO Annotation SELECT NULL, 4, ID, 'UnderlyingDateTimeDataType', iif(ID IN (3, 5), 'Time', 'Date')
         FROM [Column] WHERE ID <= 5",
    );
    files
}

/// 2,000 rows more than a Parquet row group has, of 5,000 strings.
pub fn just_over_a_group() -> TableSpec {
    let texts = Vec::from_iter((0..5000).map(|number| format!("text {number}")));
    let stored = Stored::strings(&Vec::from_iter(texts.iter().map(String::as_str)));
    table(
        "Groups",
        vec![column("s", Text, stored, (0..(1 << 20) + 2000).map(|row| 3 + row * 7 % 5000))],
    )
}

/// The shop in four chains, of which the second is damaged and holds nothing that a reader needs.
pub fn with_a_damaged_chain() -> Vec<u8> {
    let mut files = super::files(&shop(), super::Catalog::Sqlite);
    let mut rng = fastrand::Rng::with_seed(1);
    files.0.insert(0, ("padding".into(), (0..1_100_000).map(|_| rng.u8(..)).collect()));
    let mut bytes = files.package(super::Packaging { xpress9_groups: 4, ..Default::default() });
    let at = bytes.len() * 5 / 16;
    bytes[at..at + 64].fill(0xFF);
    bytes
}

/// Entry `index` of the dictionary of [`many_strings`].
pub fn nth_string(index: usize) -> String {
    match index {
        0 => String::new(),
        1..2000 => format!("plain\0{index}"),
        2000..4000 => format!("é{}", "ab".repeat(index % 40)),
        _ => format!("строка {index} 😀"),
    }
}

/// The id in a row of [`many_strings`].
pub fn nth_string_id(row: usize) -> u32 {
    if row % 7 == 3 { 2 } else { 3 + (row * 1999 % 6000) as u32 }
}

/// 20,000 rows over 6,000 strings in every kind of page.
pub fn many_strings() -> TableSpec {
    let pages = [Page::Plain(6), Page::Charset(0), Page::AnyCharset].into_iter().zip(0..);
    let pages = pages.map(|(page, number)| {
        let indices = 2000 * number..2000 * (number + 1);
        (page, indices.map(|index| nth_string(index).encode_utf16().collect()).collect())
    });
    let stored = Stored::Strings(pages.collect());
    let text =
        column("s", runpack::model::ColumnType::String, stored, (0..20_000).map(nth_string_id));
    table("Many", vec![text])
}

/// The same, with an entry that cannot be decoded and that none of the first 5 rows uses.
pub fn many_strings_with_one_damaged() -> Vec<u8> {
    let mut files = super::files(&[many_strings()], super::Catalog::Sqlite);
    let dictionary = files.get("0.0.dictionary");
    let string = super::xpress_writer::utf16("plain\x001234\0");
    let at = dictionary.windows(string.len()).position(|window| window == string).unwrap();
    dictionary[at + string.len() - 1] = 1;
    files.package(Default::default())
}
