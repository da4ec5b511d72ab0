//! Reading all of a model.

use runpack::model::{Model, Options, ReadOptions, Text};

/// Reads every table, with and without verifying, and returns the message of each fault.
pub fn faults(bytes: &[u8], options: &Options) -> Vec<String> {
    let model = match Model::from_bytes_with(bytes, options) {
        Ok(model) => model,
        Err(error) => return vec![error.to_string()],
    };
    // Only for panics and hangs: its errors must not count as those of the rows.
    model.describe();
    let mut faults = Vec::new();
    for (table, verify) in model.tables().iter().flat_map(|table| [(table, false), (table, true)]) {
        let mut options = ReadOptions::default();
        options.verify = verify;
        options.text = if verify { Text::Dictionary } else { Text::Plain };
        let read = || {
            let mut rows = 0;
            for batch in table.reader_with(&options)? {
                let batch = batch?;
                batch.columns().iter().for_each(|array| array.to_data().validate_full().unwrap());
                rows += batch.num_rows();
            }
            assert_eq!(rows, table.rows().unwrap());
            Ok::<(), Box<dyn std::error::Error>>(())
        };
        faults.extend(read().err().map(|error| error.to_string()));
    }
    faults
}

/// Limits under which hostile input cannot ask for more time or memory than a test has.
pub fn small_limits() -> Options {
    let mut options = Options::default();
    options.max_image_bytes = 1 << 24;
    options.max_dictionary_bytes = 1 << 22;
    options.max_segment_rows = 1 << 16;
    options.max_description_bytes = 1 << 22;
    options
}
