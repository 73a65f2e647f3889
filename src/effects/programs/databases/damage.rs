//! Describes a loss of data, and tells which data is disposable.

use crate::effects::programs::call::is_for_tests;
use crate::effects::programs::stages::Stage;
use crate::sys::paths::file_name;

/// How much of a name is quoted in a message.
pub const MAX_NAME_LENGTH: usize = 60;
/// How many files or substitutions one command is followed into.
pub const MAX_SOURCES: usize = 16;

/// What is lost. Anything larger than `Rows` is dropped, structure and all.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Rows,
    Table,
    Schema,
    Database,
}

/// One way in which a command loses data.
#[derive(Debug)]
pub struct DatabaseHarm {
    /// Completes the sentence "It would …".
    pub harm: String,
    pub extent: Extent,
    /// The data belongs to tests, is scratch, or was made by the same script.
    pub disposable: bool,
    /// What to do instead.
    pub instead: &'static str,
}

impl DatabaseHarm {
    pub fn new(extent: Extent, harm: impl Into<String>) -> Self {
        let instead =
            "Change only the rows you mean, work on a test database, or leave this to the user.";
        Self { harm: harm.into(), extent, disposable: false, instead }
    }

    pub fn disposable_if(self, disposable: bool) -> Self {
        Self { disposable: self.disposable || disposable, ..self }
    }
}

/// What a database's name says about its data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DatabaseKind {
    /// A test's, or a throwaway file.
    Scratch,
    /// Even one row of it matters.
    Production,
    Other,
}

impl DatabaseKind {
    /// `address` is a name, a path, a URL or the variable that holds one.
    pub fn of_address(address: &str) -> Self {
        if names_test_database(address) {
            Self::Scratch
        } else if Stage::of_name(address) == Stage::Production {
            Self::Production
        } else {
            Self::Other
        }
    }
}

/// Whether `address` is that of a test database. It may be a name, a URL, `host=… dbname=…`
/// or Athena's `Database=…,Catalog=…`.
pub fn names_test_database(address: &str) -> bool {
    let without_query = address.split('?').next().unwrap_or_default();
    let name = file_name(without_query);
    let mut settings = name.split([' ', ',']).filter_map(|setting| setting.split_once('='));
    let name = settings
        .find(|(key, _)| matches!(*key, "dbname" | "Database"))
        .map_or(name, |(_, value)| value);
    // In `test@host` or `user=test`, it is not the database that is called `test`.
    !name.contains(['@', '=']) && is_for_tests(name)
}
