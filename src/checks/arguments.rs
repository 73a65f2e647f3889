//! Turns `{file}` and `{changed_files}` into references to a shell's parameters, so that no file
//! name is ever part of the command's text.

pub const FILE: &str = "{file}";
pub const CHANGED_FILES: &str = "{changed_files}";
/// Holds `{file}`; the changed files are the positional parameters.
pub const FILE_VARIABLE: &str = "PATROL_FILE";

#[derive(Debug, PartialEq, Eq)]
pub struct Script {
    pub text: String,
    /// A placeholder is part of a quoted text that another shell may go on to run.
    pub evaluates_names: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quote {
    Single,
    Double,
    /// `$(` or `(`: quoting starts afresh within.
    Group,
}

pub fn script(run: &str) -> Script {
    let mut text = String::with_capacity(run.len() + 16);
    let (mut open, mut quoted_name) = (Vec::new(), false);
    let mut rest = run;
    while let Some(next) = rest.chars().next() {
        let quote = open.last().copied().filter(|quote| *quote != Quote::Group);
        let placeholders = [(FILE, FILE_VARIABLE), (CHANGED_FILES, "@")];
        if let Some((name, parameter)) = placeholders.iter().find(|(it, _)| rest.starts_with(it)) {
            let around = match quote {
                Some(Quote::Single) => ["'\"", "\"'"],
                Some(_) => ["", ""],
                None => ["\"", "\""],
            };
            text.extend([around[0], "${", parameter, "}", around[1]]);
            quoted_name |= quote.is_some();
            rest = &rest[name.len()..];
            continue;
        }
        let mut length = next.len_utf8();
        match (next, quote) {
            ('\'', Some(Quote::Single)) | ('"', Some(Quote::Double)) | (')', None) => {
                open.pop();
            }
            (_, Some(Quote::Single)) => {}
            ('\\', _) => length += rest[1..].chars().next().map_or(0, char::len_utf8),
            // `${file}` is the shell's own variable.
            ('$', _) if rest.starts_with("${") => length = 2,
            ('$', _) if rest.starts_with("$(") => {
                open.push(Quote::Group);
                length = 2;
            }
            ('(', None) => open.push(Quote::Group),
            ('\'', None) => open.push(Quote::Single),
            ('"', None) => open.push(Quote::Double),
            _ => {}
        }
        text.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    let words = || run.split(|c: char| c.is_whitespace() || "(;&|".contains(c));
    let takes_code = |word: &str| ["-c", "-lc", "-ec", "-euc", "-e", "-p"].contains(&word);
    let is_interpreter = |word: &str| {
        let program = word.rsplit('/').next().unwrap_or_default();
        crate::shell::Language::of(program).is_some()
            || crate::shell::Interpreter::of(program).is_some()
    };
    let evaluates_names = words().any(|word| word == "eval" || word == "ssh")
        || (quoted_name && words().any(is_interpreter) && words().any(takes_code));
    Script { text, evaluates_names }
}

#[cfg(test)]
mod tests {
    use super::script;

    #[test]
    fn a_placeholder_becomes_one_quoted_parameter_however_it_was_quoted() {
        for (run, expected) in [
            ("lint {file}", r#"lint "${PATROL_FILE}""#),
            (r#"lint "{file}.map""#, r#"lint "${PATROL_FILE}.map""#),
            ("lint '{changed_files}'", r#"lint ''"${@}"''"#),
            (r#"echo "$(cat {file})""#, r#"echo "$(cat "${PATROL_FILE}")""#),
            (r#"echo \" "${file}" {file}"#, r#"echo \" "${file}" "${PATROL_FILE}""#),
        ] {
            assert_eq!(script(run).text, expected);
            assert!(!script(run).evaluates_names, "{run}");
        }
        assert!(script("bash -c 'lint {file}'").evaluates_names);
        assert!(!script(r#"bash -c 'lint "$1"' _ {file}"#).evaluates_names);
    }
}
