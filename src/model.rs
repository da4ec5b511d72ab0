//! Power BI (`.pbix`), Power Pivot (`.xlsx`) and Analysis Services (`.abf`) models, read into Arrow.
//!
//! ```
//! use runpack::model::Model;
//!
//! let model = Model::open("examples/sample.pbix")?;
//! let mut rows = 0;
//! for batch in model.table("Sales")?.reader()? {
//!     rows += batch?.num_rows();
//! }
//! assert_eq!(rows, 5000);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Opening decompresses the model and reads its catalog. A column's files are decoded only when it
//! is read. A [`Model`], [`Table`] or [`Column`] is a cheap handle that is `Send + Sync` and keeps
//! the image alive.

mod catalog;
mod columns;
#[cfg(fuzzing)]
pub mod fuzzing;
mod names;
mod number;
mod options;
mod state;
mod storage;

use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::Path;
use std::sync::Arc;

/// The Arrow crates whose types this module uses.
pub use {arrow_array, arrow_schema};

pub use columns::column::{Column, ColumnType, Encoding, SegmentInfo};
pub use columns::data::ColumnData;
pub use columns::reader::{ReadOptions, TableReader};
pub use columns::table::Table;
pub use options::{Options, Text};
pub use state::State;
pub use storage::search::{Found, search};

use crate::error::Result;
use storage::backup::Backup;
use storage::{container, project};

/// The id of a null, in every column.
pub const NULL_ID: u32 = 2;

/// The id of a dictionary's first entry. No lower id stands for a value.
pub const FIRST_ID: u32 = 3;

/// The key of a schema's metadata that holds the table's exact name.
pub const TABLE_NAME_KEY: &str = "runpack.table";

/// An open model.
#[derive(Clone, Debug)]
pub struct Model {
    tables: Arc<[Table]>,
}

impl Model {
    /// Opens a model file with the default [`Options`]. Its content tells its kind, not its name.
    /// A Power BI project opens through its `.pbip` file or its folder.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is [protected](crate::ErrorKind::Protected), holds
    /// [no model](crate::ErrorKind::NoModel), passes a limit, or is damaged outside any one table.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &Options::default())
    }

    /// Opens a model file. Decompression runs in the current rayon pool.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open).
    pub fn open_with(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let file = File::open(project::model_file(path.as_ref())?)?;
        if file.metadata()?.is_file() {
            return Self::read(file, options);
        }
        // A pipe cannot seek.
        let mut bytes = Vec::new();
        file.take(options.max_image_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
        options.check_image(bytes.len() as u64)?;
        Self::from_bytes_with(&bytes, options)
    }

    /// Opens the bytes of a model file with the default [`Options`].
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::from_bytes_with(bytes, &Options::default())
    }

    /// Opens the bytes of a model file.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open).
    pub fn from_bytes_with(bytes: &[u8], options: &Options) -> Result<Self> {
        Self::read(Cursor::new(bytes), options)
    }

    fn read(file: impl Read + Seek, options: &Options) -> Result<Self> {
        let backup =
            Arc::new(Backup::open(container::read_image(file, options)?, options.clone())?);
        Ok(Self {
            tables: catalog::read(&backup)?
                .into_iter()
                .map(|table| Table::new(table, &backup))
                .collect(),
        })
    }

    /// The tables in the model's order, hidden ones too, without the engine's internal ones.
    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// The table with this name. Letter case is forgiven where that is unambiguous.
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::ErrorKind::NotFound), with the nearest names.
    pub fn table(&self, name: &str) -> Result<&Table> {
        names::find("table", name, &self.tables, Table::name)
    }
}
