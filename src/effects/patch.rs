//! Reads patches: the `*** Begin Patch` format of Codex and its relatives, and unified diffs.

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FilePatch<'a> {
    pub path: &'a str,
    pub outcome: Outcome<'a>,
    pub added: String,
    pub removed: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome<'a> {
    Added,
    Updated,
    Deleted,
    MovedTo(&'a str),
}

impl<'a> FilePatch<'a> {
    fn new(path: &'a str, outcome: Outcome<'a>) -> Self {
        Self { path, outcome, added: String::new(), removed: String::new() }
    }

    /// The patch that undoes this one.
    pub fn reversed(self) -> Self {
        let outcome = match self.outcome {
            Outcome::Added => Outcome::Deleted,
            Outcome::Deleted => Outcome::Added,
            other => other,
        };
        Self { path: self.path, outcome, added: self.removed, removed: self.added }
    }

    fn take(&mut self, line: &str) {
        if let Some(added) = line.strip_prefix('+') {
            self.added.extend([added, "\n"]);
        } else if let Some(removed) = line.strip_prefix('-') {
            self.removed.extend([removed, "\n"]);
        }
    }
}

/// The files of a `*** Begin Patch` text. It is as lenient as the programs that apply one: the
/// opening and closing lines may be missing, and a header may be indented outside an update.
pub fn parse(text: &str) -> Vec<FilePatch<'_>> {
    let mut files: Vec<FilePatch<'_>> = Vec::new();
    for line in text.lines() {
        let in_update =
            files.last().is_some_and(|it| !matches!(it.outcome, Outcome::Added | Outcome::Deleted));
        let unindented = if in_update { line } else { line.trim_start() };
        let header = unindented.strip_prefix("*** ").and_then(|rest| rest.split_once(':'));
        match (header.map(|(verb, path)| (verb, path.trim())), files.last_mut()) {
            (Some(("Add File", path)), _) => files.push(FilePatch::new(path, Outcome::Added)),
            (Some(("Update File", path)), _) => files.push(FilePatch::new(path, Outcome::Updated)),
            (Some(("Delete File", path)), _) => files.push(FilePatch::new(path, Outcome::Deleted)),
            (Some(("Move to", path)), Some(file)) => file.outcome = Outcome::MovedTo(path),
            (_, Some(file)) => file.take(line),
            (_, None) => {}
        }
    }
    files.retain(|file| !file.path.is_empty());
    files
}

/// The files of a unified diff, with `strip` leading folders taken off each path.
pub fn parse_unified(text: &str, strip: usize) -> Vec<FilePatch<'_>> {
    let mut files: Vec<FilePatch<'_>> = Vec::new();
    let mut lines = text.lines().peekable();
    while let Some(line) = lines.next() {
        let old = line.strip_prefix("--- ");
        let new = old.and_then(|_| lines.next_if(|next| next.starts_with("+++ "))?.get(4..));
        let Some((old, new)) = old.zip(new) else {
            files.last_mut().into_iter().for_each(|file| file.take(line));
            continue;
        };
        files.extend(match (diff_path(old, strip), diff_path(new, strip)) {
            (None, Some(path)) => Some(FilePatch::new(path, Outcome::Added)),
            (Some(path), None) => Some(FilePatch::new(path, Outcome::Deleted)),
            (_, path) => path.map(|path| FilePatch::new(path, Outcome::Updated)),
        });
    }
    files
}

fn diff_path(header: &str, strip: usize) -> Option<&str> {
    let path = header.split('\t').next()?.trim().trim_matches('"');
    path.splitn(strip.saturating_add(1), '/')
        .last()
        .filter(|name| !name.is_empty() && path != "/dev/null")
}
