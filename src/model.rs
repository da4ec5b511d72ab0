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
//! is read, and with [`Options::lazy`] they are decompressed only then. A [`Model`], [`Table`] or
//! [`Column`] is a cheap handle that is `Send + Sync` and keeps the image alive.

mod catalog;
mod columns;
mod container;
pub mod description;
mod discover;
mod errors;
#[cfg(fuzzing)]
pub mod fuzzing;
mod image;
mod names;
mod number;
mod options;
mod outline;
mod sizes;
mod sqlite;
#[cfg(feature = "cli")]
mod stages;
mod state;
mod verify;
mod xml;

use std::path::Path;
use std::sync::Arc;

/// The Arrow crates whose types this module uses.
pub use {arrow_array, arrow_schema};

#[cfg(feature = "ffi")]
pub use columns::c_stream::c_stream;
pub use columns::column::{Column, ColumnType, Encoding, Part, SegmentInfo};
pub use columns::data::ColumnData;
pub use columns::reader::{ReadOptions, TableReader};
pub use columns::table::Table;
pub use discover::finder::{Finder, Listed, Listing};
#[cfg(feature = "cli")]
pub(crate) use discover::finder::{is_one_project, is_pattern};
pub use discover::pattern::local_path;
pub use discover::project::Project;
pub use discover::search::{Found, is_passed_over, search};
pub(crate) use discover::source::ModelSource;
pub use discover::stamp::Stamp;
#[cfg(feature = "cli")]
pub(crate) use names::find as find_by_name;
pub use options::{Currency, Dates, Options, Text};
pub use outline::{describe, describe_bytes, sizes};
#[cfg(feature = "cli")]
pub(crate) use outline::{describe_source, outline};
pub use sizes::{ColumnSizes, MemberSize, Sizes, TableSizes};
#[cfg(feature = "cli")]
pub(crate) use stages::stream;
pub use state::State;
#[cfg(feature = "cli")]
pub(crate) use verify::Verification;

use crate::error::{Absence, Error, Result};
use container::other_members::OtherMembers;
use container::package::{Attachments, MemberSizes};
use description::Description;
use errors::Errors;
use image::Purpose;
use image::backup::Backup;
use image::contents::{self, Contents};

/// The id of a null, in every column.
pub const NULL_ID: u32 = 2;

/// The id of a dictionary's first entry. No lower id stands for a value.
pub const FIRST_ID: u32 = 3;

/// The key of a schema's metadata that holds the table's exact name.
pub const TABLE_NAME_KEY: &str = "runpack.table";

/// An open model.
#[derive(Clone)]
pub struct Model {
    tables: Arc<[Table]>,
    backup: Arc<Backup>,
    attachments: Arc<Attachments>,
    member_sizes: Arc<MemberSizes>,
    other_members: Arc<OtherMembers>,
    damage: Arc<[Error]>,
    /// The project, if this is the cache of one that has a definition.
    project: Option<Arc<Project>>,
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model").field("tables", &self.tables).finish()
    }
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
        Self::read(&ModelSource::open(path.as_ref(), options)?, options)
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
        Self::read(&ModelSource::of_bytes(bytes), options)
    }

    pub(crate) fn read(source: &ModelSource<'_>, options: &Options) -> Result<Self> {
        Self::read_for(Purpose::Rows, source, options)
    }

    fn read_for(purpose: Purpose, source: &ModelSource<'_>, options: &Options) -> Result<Self> {
        let model = Self::new(contents::read(source.input()?, purpose, options)?, options)?;
        Ok(Self {
            project: source.definition().map(|project| project.with_absolute_paths().into()),
            ..model
        })
    }

    fn new(
        Contents { image, attachments, member_sizes, other_members }: Contents,
        options: &Options,
    ) -> Result<Self> {
        let image = image.ok_or_else(|| {
            Error::no_model(
                Absence::Rows,
                "this is a template, which describes tables but holds no rows",
            )
        })?;
        let backup = Arc::new(Backup::open(image, options.clone())?);
        let mut damage = Errors::default();
        let tables = catalog::read(&backup, &mut damage)?;
        Ok(Self {
            tables: tables.into_iter().map(|table| Table::new(table, &backup)).collect(),
            backup,
            attachments: attachments.into(),
            member_sizes: member_sizes.into(),
            other_members: other_members.into(),
            damage: damage.finish().into(),
            project: None,
        })
    }

    /// Its relationships, measures, queries and the rest. Each call reads them again, and decodes no
    /// column. What cannot be read is listed in [`errors`](Description::errors).
    ///
    /// A project is described by its definition, from which its cached [tables](Self::tables) may differ.
    pub fn describe(&self) -> Description {
        let Some(project) = &self.project else {
            let database = catalog::sqlite::open(&self.backup);
            let mut description =
                description::of_model(&self.backup, database, &self.attachments, &self.tables);
            let unnamed = self.damage.iter().filter(|error| !description.errors.contains(error));
            description.errors.extend(Vec::from_iter(unnamed.cloned()));
            return description;
        };
        description::of_project(project, Some(Ok(&self.tables)), &self.backup.options)
            .unwrap_or_else(|error| Description { errors: vec![error], ..Description::default() })
    }

    /// What each table and column takes up. This decodes no column.
    pub fn sizes(&self) -> Sizes {
        Sizes {
            notices: self.notices(),
            ..sizes::read(&self.backup, &self.tables, &self.member_sizes)
        }
    }

    /// What its user should know before trusting the rows. For example, a project's cache is stale,
    /// or a part of the catalog is damaged that the rows do not need.
    pub fn notices(&self) -> Vec<String> {
        let mut notices = self.project_notices();
        notices.extend(self.damage.iter().map(Error::to_string));
        notices
    }

    /// What is damaged in the catalog outside any one table, such as a column that belongs to none. The
    /// [notices](Self::notices) have it too; this is for a host that cannot warn, and so has to fail.
    pub fn damage(&self) -> &[Error] {
        &self.damage
    }

    pub(crate) fn project_notices(&self) -> Vec<String> {
        let Some(project) = &self.project else { return Vec::new() };
        let staleness = description::staleness(project, &self.tables, &self.backup.options);
        project.guess_notice().into_iter().chain(staleness).collect()
    }

    /// The size of the decompressed image. Only a [lazy](Options::lazy) model holds less than all of it.
    pub fn image_bytes(&self) -> usize {
        self.backup.image_len()
    }

    /// Roughly the memory that the model holds now, without the [columns](ColumnData::memory_bytes)
    /// that were loaded from it.
    pub fn memory_bytes(&self) -> usize {
        self.backup.memory_bytes()
    }

    /// Whether all of the image is in memory.
    pub(crate) fn is_whole(&self) -> bool {
        self.backup.is_whole()
    }

    /// The tables in the model's order, hidden ones too, without internal ones.
    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// The table with this name. Letter case is ignored where that is unambiguous.
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::ErrorKind::NotFound), with the nearest names.
    pub fn table(&self, name: &str) -> Result<&Table> {
        names::find("table", name, &self.tables, Table::name)
    }
}
