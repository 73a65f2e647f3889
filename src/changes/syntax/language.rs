//! Which grammar reads a file, and whether this build has it.

use std::path::Path;

use ast_grep_language::{Language, SupportLang};

use crate::model::pattern::Glob;
use crate::model::wording::nearest;
use crate::sys::paths;

/// The grammars of every build. The feature `all-grammars` adds the rest.
const STANDARD: [SupportLang; 13] = {
    use SupportLang::{
        Bash, C, Go, Java, JavaScript, Json, Php, Python, Ruby, Rust, Tsx, TypeScript, Yaml,
    };
    [TypeScript, Tsx, JavaScript, Python, Rust, Go, Java, Ruby, Php, C, Bash, Yaml, Json]
};

/// Using any other language would panic inside ast-grep.
pub fn built_in() -> &'static [SupportLang] {
    if cfg!(feature = "all-grammars") { SupportLang::all_langs() } else { &STANDARD }
}

/// `Err` says that this build lacks the grammar, and how to get it.
pub fn require_grammar(language: SupportLang) -> Result<(), String> {
    if built_in().contains(&language) {
        return Ok(());
    }
    Err(format!(
        "this build of Patrol has no grammar for {language}; build it with `--features all-grammars`"
    ))
}

pub fn named(name: &str) -> Result<SupportLang, String> {
    let name = name.trim().to_lowercase();
    let usual_name = match name.as_str() {
        "sh" | "shell" | "zsh" => "bash",
        "c#" => "csharp",
        other => other,
    };
    usual_name.parse().map_err(|_| {
        let known: Vec<String> =
            SupportLang::all_langs().iter().map(|known| known.to_string().to_lowercase()).collect();
        match nearest(&name, known.iter().map(String::as_str)) {
            Some(similar) => format!("`{name}` is no known language; did you mean `{similar}`?"),
            None => format!("`{name}` is no known language"),
        }
    })
}

/// A file's own language, by its extension or else its `#!` line.
pub fn of_file(path: &Path, text: &str) -> Option<SupportLang> {
    if path.extension().is_some() {
        return SupportLang::from_path(path);
    }
    let interpreter = text.strip_prefix("#!")?.lines().next()?;
    interpreter.split(['/', ' ']).find_map(|word| {
        match word.trim_end_matches(|character: char| "0123456789.".contains(character)) {
            "node" => Some(SupportLang::JavaScript),
            name @ ("sh" | "bash" | "zsh" | "python" | "ruby" | "php") => named(name).ok(),
            _ => None,
        }
    })
}

/// Whether the language is for data or documents. A glob such as `src/**` takes in such files
/// without being about them.
pub fn is_data(language: SupportLang) -> bool {
    use SupportLang::{Css, Html, Json, Markdown, Yaml};
    matches!(language, Css | Html | Json | Markdown | Yaml)
}

/// The kinds of file that a rule's globs name outright, as `*.{ts,tsx}` does and `src/**` does not.
pub struct NamedFiles {
    /// Each is an extension with its dot, or a whole file name.
    endings: Vec<String>,
}

impl NamedFiles {
    pub fn of(globs: &[Glob]) -> Self {
        let mut endings = Vec::new();
        for glob in globs.iter().map(Glob::source).filter(|glob| !glob.starts_with('!')) {
            let name = paths::file_name(glob);
            let ending = name.rfind('.').map_or(name, |dot| &name[dot..]);
            match ending.split_once('{') {
                Some((start, choices)) => {
                    let choices = choices.trim_end_matches('}').split(',');
                    endings.extend(choices.map(|choice| format!("{start}{}", choice.trim())));
                }
                None => endings.push(ending.to_owned()),
            }
        }
        endings.retain(|ending| !ending.is_empty() && !ending.contains(['*', '?', '[', '<', '}']));
        Self { endings }
    }

    pub(super) fn has(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        self.endings.iter().any(|ending| {
            if ending.starts_with('.') { name.ends_with(ending.as_str()) } else { name == *ending }
        })
    }

    pub(super) fn languages(&self) -> Vec<SupportLang> {
        self.endings
            .iter()
            .filter_map(|ending| SupportLang::from_path(format!("a{ending}")))
            .collect()
    }
}
