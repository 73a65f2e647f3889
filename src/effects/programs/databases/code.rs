//! Finds the calls that empty a database in code: for the Mongo shell, for a framework's console,
//! or given inline to an interpreter.

use super::clients::names_test_database;
use super::sql::Session;
use super::sql_tokens::Dialect;
use super::{Damage, Extent};
use crate::effects::programs::call::Call;
use crate::effects::programs::snippet::{Snippet, inline_code};

/// Calls that reach a database.
const OPENS: &[&str] =
    &["connect(", ".drop_all(", "Database(", "create_engine(", "createConnection(", "Pool("];
const EXECUTES: &[&str] = &[".execute(", ".executescript(", ".execute(text(", ".query(", ".exec("];

pub fn mongo(code: &str) -> Option<Damage> {
    let code = Snippet::new(code, "//");
    let unfiltered =
        [".deleteMany({})", ".deleteMany({},", ".deleteMany()", ".remove({})", ".remove()"];
    if code.has(&[".dropDatabase(", "{dropDatabase:"]) {
        Some(Damage::new(Extent::Database, "drop a database"))
    } else if code.has(&[".drop(", "({drop:"]) {
        Some(Damage::new(Extent::Table, "drop a collection"))
    } else {
        code.has(&unfiltered).then(|| Damage::wipe("delete every document of a collection"))
    }
}

/// Rails, Django, Flask and Laravel.
pub fn console(code: &str) -> Option<Damage> {
    let code = Snippet::new(code, "#");
    let whole = [
        ".objects.all().delete(",
        "::truncate(",
        "->truncate(",
        "::query()->delete(",
        ".drop_all(",
    ];
    // `User.delete_all`, and not `User.where(…).delete_all`.
    let is_on_model = |(at, _): (usize, &str)| {
        let receiver = code.outline[..at].strip_suffix(".all").unwrap_or(&code.outline[..at]);
        let name = receiver.rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
        name.starts_with(char::is_uppercase)
    };
    let calls = [".delete_all", ".destroy_all"].map(|call| code.outline.match_indices(call));
    (code.has(&whole) || calls.into_iter().flatten().any(is_on_model))
        .then(|| Damage::wipe("delete every row of a table"))
}

/// A script that opens a database and runs SQL that it spells out. Most such scripts are
/// experiments, so any sign of a scratch database clears it.
pub fn inline(call: Call<'_>) -> Vec<Damage> {
    let Some((text, comment)) = inline_code(call, OPENS) else {
        return Vec::new();
    };
    let code = Snippet::new(&text, comment);
    let is_scratch = |text: &str| {
        let is_address = !text.contains(' ') && (text.contains("://") || text.contains('.'));
        text.contains(":memory:")
            || text.contains("/tmp/")
            || matches!(text, "sqlite://" | "TESTING")
            || (is_address && names_test_database(text))
    };
    if code.has(&["tempfile", "tmpdir", "connect()"])
        || code.strings.iter().any(|(_, it)| is_scratch(it))
    {
        return Vec::new();
    }
    let mut session = Session::new(Dialect::Standard);
    // A template may fill in the filter.
    let is_whole =
        |sql: &&str| !sql.trim_end().ends_with('}') || !sql.to_lowercase().contains(" from ");
    if code.has(OPENS) {
        code.arguments(EXECUTES).filter(is_whole).for_each(|sql| session.run(sql));
    }
    session
        .damage
        .extend(code.has(&[".drop_all("]).then(|| Damage::new(Extent::Schema, "drop every table")));
    session.damage
}
