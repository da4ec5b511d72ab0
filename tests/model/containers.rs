use runpack::ErrorKind;
use runpack::model::{Model, Options, describe_bytes};

use crate::builder::backup::zip;
use crate::builder::xpress_writer::utf16;
use crate::builder::{self, Catalog, Packaging, samples};
use crate::columns;

#[test]
fn every_packaging_gives_the_same_table() {
    let files = builder::files(&[samples::every_type()], Catalog::Sqlite);
    let read = |packaging, options: &Options| {
        columns(&Model::from_bytes_with(&files.package(packaging), options).unwrap().tables()[0])
    };
    let expected = read(Packaging::default(), &Options::default());
    let mut in_file = Options::default();
    in_file.max_in_memory_bytes = 0;
    for variant in 0..24 {
        let packaging = Packaging {
            checksums: variant % 2 == 1,
            xpress8: variant / 2 % 2 == 1,
            xpress9_groups: [0, 1, 3][variant % 3],
            narrow_window: false,
            member: [None, Some("DataModel"), Some("xl/model/item.data"), Some("DataModel")]
                [variant / 6],
            deflated: variant / 4 % 2 == 1,
            zip64: variant >= 16,
        };
        assert_eq!(
            read(packaging, &if variant % 5 == 0 { in_file.clone() } else { Options::default() }),
            expected,
            "{packaging:?}"
        );
    }
}

#[test]
fn each_file_without_a_model_is_told_what_it_is() {
    let package = |member| zip(&[(member, b"x")], Packaging::default());
    let mut encrypted = builder::model(&[]);
    let flag = utf16("false</Enc");
    let at = encrypted.windows(flag.len()).position(|window| window == flag).unwrap();
    encrypted[at..at + 10].copy_from_slice(&utf16("true "));
    for (bytes, kind, message) in [
        (b".pfile and more".to_vec(), ErrorKind::Protected, "rights-protected"),
        (vec![0xD0, 0xCF, 0x11, 0xE0, 0xA1], ErrorKind::Protected, "password-protected"),
        (encrypted, ErrorKind::Protected, "password-protected"),
        (package("DataModelSchema"), ErrorKind::NoModel, "no data model: this is a template"),
        (
            package("Connections"),
            ErrorKind::NoModel,
            "no data model: this is a report on a remote model",
        ),
        (
            package("xl/workbook.xml"),
            ErrorKind::NoModel,
            "no data model: this is a workbook without Power Pivot",
        ),
        (package("notes.txt"), ErrorKind::NoModel, "no data model: this zip file is not"),
        (b"x,y\n1,2\n".to_vec(), ErrorKind::NoModel, "not a Power BI file"),
        (Vec::new(), ErrorKind::NoModel, "not a Power BI file"),
        (package("DataModel")[..40].to_vec(), ErrorKind::Corrupt, "zip package is damaged"),
    ] {
        let error = Model::from_bytes(&bytes).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(message), "{error:?}");
    }
    assert_eq!(Model::open("no such file").unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn the_zip_crc_is_verified() {
    let files = builder::files(&[], Catalog::Sqlite);
    let mut bytes = files.package(Packaging { member: Some("DataModel"), ..Packaging::default() });
    // This is padding in the backup header, which nothing else looks at.
    bytes[3000] ^= 1;
    assert!(Model::from_bytes(&bytes).unwrap_err().to_string().contains("zip package is damaged"));
    let error = describe_bytes(&bytes, &Options::default()).unwrap_err();
    assert!(error.to_string().contains("zip package is damaged"));
}

#[test]
fn describing_keeps_only_the_end_unless_the_catalog_lies_earlier() {
    let whole = builder::files(&samples::shop(), Catalog::Sqlite);
    let expected = Model::from_bytes(&whole.package(Packaging::default())).unwrap().describe();
    let mut options = Options::default();
    options.max_in_memory_bytes = 150_000;
    for variant in 0..12 {
        let mut files = whole.clone();
        let is_early = variant >= 6;
        let padding = ("padding".into(), (0..400_000_u32).map(|at| (at % 251) as u8).collect());
        files.0.insert(if is_early { files.0.len() } else { 0 }, padding);
        let packaging = Packaging {
            xpress9_groups: [0, 1, 7][variant % 3],
            deflated: variant % 2 == 1,
            ..Packaging::PBIX
        };
        assert_eq!(
            describe_bytes(&files.package(packaging), &options).unwrap(),
            expected,
            "{variant}"
        );
    }
}

#[test]
fn each_limit_refuses_and_can_be_raised() {
    let bytes = builder::files(&[samples::every_type()], Catalog::Excel).package(Packaging::PBIX);
    type Set = fn(&mut Options);
    let limits: [(Set, &str); 6] = [
        (|options| options.max_image_bytes = 20_000, "the image size"),
        (|options| options.max_xml_bytes = 15_000, "the XML size"),
        (|options| options.max_xml_depth = 7, "the XML depth"),
        (
            |options| options.max_dictionary_bytes = 300,
            "column \"text\": its dictionary: the dictionary size",
        ),
        (|options| options.max_segment_rows = 11, "the segment rows, 12, passes the limit of 11"),
        (|options| options.max_dictionary_bytes = u64::MAX, ""),
    ];
    for (set, message) in limits {
        let mut options = Options::default();
        set(&mut options);
        let faults = crate::model_checks::faults(&bytes, &options);
        assert!(
            faults.is_empty() == message.is_empty()
                && faults.iter().all(|fault| fault.contains(message)),
            "{faults:?}"
        );
    }
}

#[test]
fn a_dictionary_is_limited_by_what_it_decodes_to() {
    let text = "\u{800}".repeat(20_000);
    let stored = builder::Stored::pages(&[(builder::Page::Charset(8), &[&text])]);
    let bytes = builder::model(&[builder::table(
        "T",
        vec![builder::column("s", runpack::model::ColumnType::String, stored, [3])],
    )]);
    let mut options = Options::default();
    options.max_dictionary_bytes = 59_999;
    assert!(crate::model_checks::faults(&bytes, &options)[0].contains("the dictionary size"));
    options.max_dictionary_bytes = 60_000;
    assert!(crate::model_checks::faults(&bytes, &options).is_empty());
}

#[test]
fn a_limit_is_set_by_the_name_of_its_field() {
    for name in Options::LIMITS {
        let mut options = Options::default();
        options.set_limit(name, 12_345).unwrap();
        let fields = format!("{options:?}");
        assert!(fields.contains(&format!("{name}: 12345")) && fields.matches("12345").count() == 1);
    }
    let error = Options::default().set_limit("max_bytes", 1).unwrap_err();
    assert!(error.to_string().contains("only max_image_bytes"), "{error}");
}
