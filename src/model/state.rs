//! Whether a file holds the rows of a table, or the values of a column.

use std::fmt;

/// Why a table may have no rows, or a column only nulls, in a file that is not damaged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// The file holds all of it.
    #[default]
    Ready,
    /// It was never refreshed.
    NeverLoaded,
    /// Its formula has not been evaluated since it or its inputs changed.
    NotCalculated,
    /// Its formula failed.
    Failed,
    /// Only some of its rows were loaded.
    PartlyLoaded,
    /// Some or all of its rows live on a server, which is asked for each query.
    DirectQuery,
    /// Its rows live in a Fabric lake.
    DirectLake,
    /// The part of the catalog that holds the state is damaged.
    Unknown,
}

impl State {
    /// Its name in JSON, such as `never_loaded`.
    pub fn name(self) -> &'static str {
        self.words()[0]
    }

    /// What follows the name of a table or a column in a sentence.
    pub(super) fn predicate(self) -> &'static str {
        self.words()[2]
    }

    fn words(self) -> [&'static str; 3] {
        match self {
            Self::Ready => ["ready", "ready", "is ready"],
            Self::NeverLoaded => ["never_loaded", "never loaded", "was never loaded"],
            Self::NotCalculated => ["not_calculated", "not calculated", "is not calculated yet"],
            Self::Failed => ["failed", "formula failed", "has a formula that failed"],
            Self::PartlyLoaded => ["partly_loaded", "partly loaded", "is only partly loaded"],
            Self::DirectQuery => ["direct_query", "DirectQuery", "is DirectQuery"],
            Self::DirectLake => ["direct_lake", "Direct Lake", "is Direct Lake"],
            Self::Unknown => {
                ["unknown", "state unknown", "has a state that is damaged in the catalog"]
            }
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.words()[1])
    }
}
