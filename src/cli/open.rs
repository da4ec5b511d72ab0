//! Opening a model, with the limits that the user may raise.

use std::path::Path;

use runpack::Kernel;
use runpack::model::{Model, ModelSource, Options};

use crate::cli::failure::{InFile, Outcome};
use crate::cli::input::is_dash;
use crate::cli::{progress, terminal};

#[derive(clap::Args)]
#[command(next_help_heading = "Limits (a size may end in K, M, G or T)")]
pub struct Limits {
    /// The largest decompressed model [default: 16G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_image_size: Option<u64>,

    /// A larger model is not held whole, but read from its file as needed [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_in_memory_size: Option<u64>,

    /// The largest XML document [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_xml_size: Option<u64>,

    /// The deepest nesting of XML elements [default: 128]
    #[arg(long, value_name = "N")]
    max_xml_depth: Option<usize>,

    /// The largest dictionary [default: just under 2G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_dictionary_size: Option<u64>,

    /// The most rows in one segment [default: 134217728]
    #[arg(long, value_name = "N")]
    max_segment_rows: Option<usize>,

    /// The most rows in one table [default: 17179869184]
    #[arg(long, value_name = "N")]
    max_table_rows: Option<u64>,

    /// The largest part of a description [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_description_size: Option<u64>,
}

impl Limits {
    /// Opens a file, or standard input if the path is `-`.
    pub fn open(&self, path: &Path, kernel: Kernel) -> Outcome<Model> {
        let _spinner = progress::spinner("opening");
        self.open_quietly(path, kernel)
    }

    /// What `read` makes of a file or a project, or of standard input if the path is `-`.
    pub fn read<T>(
        &self,
        path: &Path,
        kernel: Kernel,
        read: impl FnOnce(&ModelSource<'static>, &Options) -> runpack::Result<T>,
    ) -> Outcome<T> {
        let options = self.options(kernel);
        let source = match is_dash(path) {
            true => ModelSource::of_pipe(std::io::stdin(), &options),
            false => ModelSource::open(path, &options),
        };
        source.and_then(|source| read(&source, &options)).in_file(path)
    }

    fn options(&self, kernel: Kernel) -> Options {
        let mut options = Options::default();
        options.kernel = kernel;
        // Lazy reading decompresses twice, so a model that fits is held whole.
        options.lazy = true;
        options.lazy_above_bytes = u64::MAX;
        options.max_in_memory_bytes =
            self.max_in_memory_size.unwrap_or(options.max_in_memory_bytes);
        options.max_image_bytes = self.max_image_size.unwrap_or(options.max_image_bytes);
        options.max_xml_bytes = self.max_xml_size.unwrap_or(options.max_xml_bytes);
        options.max_xml_depth = self.max_xml_depth.unwrap_or(options.max_xml_depth);
        options.max_dictionary_bytes =
            self.max_dictionary_size.unwrap_or(options.max_dictionary_bytes);
        options.max_segment_rows = self.max_segment_rows.unwrap_or(options.max_segment_rows);
        options.max_table_rows = self.max_table_rows.unwrap_or(options.max_table_rows);
        options.max_description_bytes =
            self.max_description_size.unwrap_or(options.max_description_bytes);
        options
    }

    pub fn open_quietly(&self, path: &Path, kernel: Kernel) -> Outcome<Model> {
        let model = self.read(path, kernel, Model::read)?;
        terminal::notes_on(path, model.notices());
        Ok(model)
    }
}

fn size(text: &str) -> Result<u64, String> {
    let upper = text.to_ascii_uppercase();
    let upper = upper.trim_end_matches("IB").trim_end_matches('B');
    let mut units = [("K", 10), ("M", 20), ("G", 30), ("T", 40)].into_iter();
    let (digits, shift) = units
        .find_map(|(unit, shift)| Some((upper.strip_suffix(unit)?, shift)))
        .unwrap_or((upper, 0));
    let count = digits.trim().parse::<u64>().ok().and_then(|count| count.checked_mul(1 << shift));
    count.ok_or_else(|| "expected a whole number of bytes, such as 4096 or 32G".into())
}
