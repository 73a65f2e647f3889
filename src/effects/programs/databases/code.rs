//! Finds the calls that empty a database in code for the Mongo shell or a framework's console.

use super::Damage;

pub fn mongo(code: &str) -> Option<Damage> {
    let code = skeleton(code, "//");
    let has = |calls: &[&str]| calls.iter().any(|call| code.contains(call));
    if has(&[".dropDatabase(", "{dropDatabase:"]) {
        Some(Damage::drop("drop a database"))
    } else if has(&[".drop(", "({drop:"]) {
        Some(Damage::drop("drop a collection"))
    } else {
        has(&[".deleteMany({})", ".deleteMany({},", ".deleteMany()", ".remove({})", ".remove()"])
            .then(|| Damage::wipe("delete every document of a collection"))
    }
}

/// Rails, Django and Laravel.
pub fn console(code: &str) -> Option<Damage> {
    let code = skeleton(code, "#");
    let whole = [
        ".objects.all().delete(",
        "::truncate(",
        "->truncate(",
        "::query()->delete(",
        ".drop_all(",
    ];
    // `User.delete_all`, and not `User.where(…).delete_all`.
    let is_on_model = |(at, _): (usize, &str)| {
        let receiver = code[..at].strip_suffix(".all").unwrap_or(&code[..at]);
        let name = receiver.rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
        name.starts_with(char::is_uppercase)
    };
    let mut calls = code.match_indices(".delete_all").chain(code.match_indices(".destroy_all"));
    (whole.iter().any(|call| code.contains(call)) || calls.any(is_on_model))
        .then(|| Damage::wipe("delete every row of a table"))
}

/// The code without comments, blanks and the content of its strings.
fn skeleton(code: &str, comment: &str) -> String {
    let mut kept = String::with_capacity(code.len());
    let mut characters = code.chars();
    loop {
        if characters.as_str().starts_with(comment) {
            characters.find(|it| *it == '\n');
            continue;
        }
        match characters.next() {
            None => return kept,
            Some(quote @ ('"' | '\'' | '`')) => {
                while characters.find(|it| *it == quote || *it == '\\') == Some('\\') {
                    characters.next();
                }
                kept.push_str("''");
            }
            Some('\n') if kept.ends_with(char::is_alphanumeric) => kept.push(';'),
            Some(blank) if blank.is_whitespace() => {}
            Some(other) => kept.push(other),
        }
    }
}
