//! `unzip`, and the existing files that it would replace.

use std::fs;
use std::path::{Component, Path, PathBuf};

use super::zip_index::{self, ZipEntry};
use crate::effects::args::{Arg, ParsedArgs, Syntax};
use crate::effects::expand::Purpose;
use crate::effects::line::LineAnalysis;
use crate::effects::operation::{TargetMatch, Targets};
use crate::model::limits::MIB;
use crate::model::pattern::shell_glob;
use crate::shell::{Stdin, Word};
use crate::sys::paths;

const UNZIP: Syntax = Syntax::new("d:P:", "");
/// With these it lists, tests or prints, spares the existing files, or makes backups of them.
const KEEPING_OPTIONS: &str = "-l -v -t -z -Z -p -c -n -B -h";
/// Once this much has been compared with the archive, a file of the right size counts as unchanged.
const MAX_COMPARED_BYTES: usize = 2 * MIB;

pub fn effects(line: &mut LineAnalysis<'_>, words: &[Word]) {
    let args = UNZIP.parse(words);
    let archives = line.targets(args.operands.first().copied(), Purpose::Read);
    line.read(&archives);
    // Without `-o` it asks about each file, and nobody answers unless input is supplied.
    let is_answered =
        line.expander.command(line.id).is_some_and(|command| command.stdin != Stdin::Inherited);
    if args.has(KEEPING_OPTIONS) || !(args.has("-o") || is_answered) {
        return;
    }
    let destination = match args.value("-d") {
        Some(dir) => line.targets([dir], Purpose::Write).only().cloned(),
        None => line.dir().map(paths::resolve),
    };
    if let Some(archive) = archives.only()
        && !line.expander.writers.contains_key(archive)
        && let Some(destination) = destination.filter(|dir| dir.is_dir())
        && let Some(entries) = zip_index::entries(archive)
            .or_else(|| zip_index::entries(&archive.with_added_extension("zip")))
    {
        let replaced = replaced_files(line, &args, &entries, &destination);
        line.overwrite(&Targets::of(replaced, TargetMatch::Swept), None);
    }
}

/// The files below `destination` that would get different content.
fn replaced_files(
    line: &LineAnalysis<'_>,
    args: &ParsedArgs<'_>,
    entries: &[ZipEntry],
    destination: &Path,
) -> Vec<PathBuf> {
    let mut replaced = Vec::new();
    let mut compared_bytes = 0;
    for entry in entries.iter().filter(|entry| is_selected(&entry.name, args)) {
        let path = unpacked_path(&entry.name, destination, args.has("-j"));
        let Some(metadata) = fs::metadata(&path).ok().filter(fs::Metadata::is_file) else {
            continue;
        };
        let mut is_unchanged = usize::try_from(metadata.len()) == Ok(entry.size);
        if is_unchanged && compared_bytes + entry.size <= MAX_COMPARED_BYTES {
            compared_bytes += entry.size;
            is_unchanged = fs::read(&path).is_ok_and(|content| entry.holds(&content));
        }
        if !is_unchanged && line.exists(&path) {
            replaced.push(paths::resolve(&path));
        }
    }
    replaced
}

/// The operands after the archive select entries, and those after `-x` leave entries out.
fn is_selected(name: &str, args: &ParsedArgs<'_>) -> bool {
    let exclusions_start =
        args.options.iter().find(|option| option.is("-x")).map(|option| option.index);
    let (excluded, included): (Vec<&Arg<'_>>, Vec<&Arg<'_>>) = args.operands[1..]
        .iter()
        .partition(|pattern| exclusions_start.is_some_and(|start| pattern.index > start));
    !name.ends_with('/')
        && (included.is_empty()
            || included.iter().any(|pattern| shell_glob::matches(pattern.text, name)))
        && !excluded.iter().any(|pattern| shell_glob::matches(pattern.text, name))
}

/// `unzip` drops a leading `/` and any `..` from a name. With `-j` it drops all directories.
fn unpacked_path(name: &str, destination: &Path, is_flat: bool) -> PathBuf {
    let name = if is_flat { paths::file_name(name) } else { name };
    let parts = Path::new(name).components().filter(|part| matches!(part, Component::Normal(_)));
    destination.join(parts.collect::<PathBuf>())
}
