use runpack::model::{Model, Options};
use serde_json::Value;

use crate::{Cell, columns, corpus};

fn digest(cells: &[Cell]) -> String {
    let bytes = |cell: &Cell| match cell {
        Cell::Null => vec![0],
        Cell::Integer(value) => [&[1][..], &value.to_le_bytes()].concat(),
        Cell::Real(bits) => [&[1][..], &bits.to_le_bytes()].concat(),
        Cell::Flag(flag) => vec![1, u8::from(*flag)],
        Cell::Bytes(bytes) => [&[1][..], &(bytes.len() as u32).to_le_bytes(), bytes].concat(),
    };
    corpus::sha256(&cells.iter().flat_map(bytes).collect::<Vec<u8>>())
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn every_real_model_verifies_and_has_the_known_cells() {
    let paths = corpus::models();
    assert!(paths.len() >= 25);
    for path in paths {
        let name = path.file_name().unwrap().to_str().unwrap();
        let expected: Value = serde_json::from_slice(
            &std::fs::read(corpus::path(&format!("models/expected/{name}.json"))).unwrap(),
        )
        .unwrap();
        if let Some(message) = expected["error"].as_str() {
            assert!(Model::open(&path).unwrap_err().to_string().contains(message), "{name}");
            continue;
        }
        assert_eq!(
            crate::model_checks::faults(&std::fs::read(&path).unwrap(), &Options::default()),
            [""; 0],
            "{name}"
        );
        let model = Model::open(&path).unwrap();
        assert_eq!(model.tables().len(), expected["tables"].as_object().unwrap().len(), "{name}");
        for table in model.tables() {
            let expected = &expected["tables"][table.name()];
            assert_eq!(expected["rows"], table.rows().unwrap(), "{name}: {}", table.name());
            // The exports' check covers the cells of the large synthetic table.
            if table.rows().unwrap() > 2_000_000 {
                continue;
            }
            let found = table.columns().unwrap().iter().zip(columns(table));
            let found: Vec<_> = found
                .map(|(column, cells)| {
                    [column.name().into(), column.column_type().to_string(), digest(&cells)]
                })
                .collect();
            let fields = |column: &Value| {
                ["name", "type", "sha256"].map(|field| column[field].as_str().unwrap().to_owned())
            };
            assert_eq!(
                found,
                expected["columns"].as_array().unwrap().iter().map(fields).collect::<Vec<_>>(),
                "{name}"
            );
        }
    }
}
