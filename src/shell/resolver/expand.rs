//! Turns a word's parts into fields: braces, tildes, substitutions, splitting and globs.

use std::rc::Rc;

use super::braces::{self, Atom};
use super::{Capture, Resolver, WORD_COST};
use crate::shell::flow::Point;
use crate::shell::syntax::{List, Part, is_name};
use crate::shell::value::{self, UNKNOWN};
use crate::shell::{Hidden, Piece, Place, Stdin};

/// The fields of one word, as they are built.
#[derive(Default)]
pub(super) struct Fields {
    done: Vec<String>,
    current: Option<String>,
    /// Neither splitting nor globbing applies, as in an assignment.
    whole: bool,
}

impl Fields {
    pub fn push(&mut self, text: &str) {
        self.current.get_or_insert_default().push_str(text);
    }

    pub fn separate(&mut self) {
        if self.whole {
            self.push(" ");
        } else {
            self.done.extend(self.current.take());
        }
    }

    fn push_bare(&mut self, text: &str) {
        if self.whole {
            self.push(text);
        } else if !text.is_empty() {
            value::push_globbing(self.current.get_or_insert_default(), text);
        }
    }

    /// Adds the result of an expansion, which unless quoted is split at `separators`.
    pub fn push_value(&mut self, text: &str, quoted: bool, separators: &str) {
        if quoted || self.whole {
            return self.push(text);
        }
        for (index, piece) in text.split(|c| separators.contains(c)).enumerate() {
            if index > 0 {
                self.separate();
            }
            self.push_bare(piece);
        }
    }
}

impl Resolver<'_> {
    pub(super) fn fields(&mut self, parts: &[Part], at: Point) -> Vec<String> {
        let mut fields = Fields::default();
        if !braces::possible(parts) {
            self.push_parts(parts, &mut fields, at);
        } else if let Some(words) = braces::expand(parts) {
            for word in words {
                self.push_atoms(&word, &mut fields, at);
                fields.separate();
            }
        } else {
            let written = self.joined(parts, at);
            fields.push(&self.holes.unknown(&written));
        }
        fields.separate();
        self.spend(fields.done.len() * WORD_COST);
        fields.done
    }

    /// A word as one string, neither split nor globbed.
    pub(super) fn joined(&mut self, parts: &[Part], at: Point) -> String {
        let mut fields = Fields { whole: true, ..Fields::default() };
        self.push_parts(parts, &mut fields, at);
        fields.current.unwrap_or_default()
    }

    /// What follows the `=` of an assignment.
    pub(super) fn assigned_value(&mut self, parts: &[Part], at: Point) -> String {
        self.joined(parts, at)
            .split_once('=')
            .map(|(_, value)| value.to_owned())
            .unwrap_or_default()
    }

    pub(super) fn push_parts(&mut self, parts: &[Part], fields: &mut Fields, at: Point) {
        for (index, part) in parts.iter().enumerate() {
            match part {
                Part::Bare(text) if index == 0 => self.push_start(text, parts.len() == 1, fields),
                _ => self.push_part(part, fields, at),
            }
        }
    }

    fn push_atoms(&mut self, atoms: &[Atom<'_>], fields: &mut Fields, at: Point) {
        let (mut text, mut started) = (String::new(), false);
        for atom in atoms.iter().map(Some).chain([None]) {
            if let Some(Atom::Text(more)) = atom {
                text.push_str(more);
                continue;
            }
            self.spend(text.len());
            if started {
                fields.push_bare(&text);
            } else {
                self.push_start(&text, atom.is_none(), fields);
            }
            (text, started) = (String::new(), true);
            if let Some(Atom::Part(part)) = atom {
                self.push_part(part, fields, at);
            }
        }
    }

    /// Adds the unquoted start of a word, where `~` is special. So it is after `name=`.
    fn push_start(&mut self, text: &str, is_all: bool, fields: &mut Fields) {
        let assigned = text.split_once('=').filter(|(name, _)| is_name(name));
        let (name, path) = text.split_at(assigned.map_or(0, |(name, _)| name.len() + 1));
        let (tilde, rest) = path.split_at(path.find('/').unwrap_or(path.len()));
        let expands = tilde.starts_with('~') && (is_all || !rest.is_empty());
        let Some(home) = expands.then(|| self.tilde(tilde)).flatten() else {
            return fields.push_bare(text);
        };
        fields.push(name);
        fields.push(&home);
        fields.push_bare(rest);
    }

    fn tilde(&mut self, tilde: &str) -> Option<String> {
        let known = match &tilde[1..] {
            "" => self.scalar("HOME"),
            "+" => self.scalar("PWD"),
            "-" => self.scalar("OLDPWD"),
            user if !is_name(&user.replace(['-', '.'], "_")) => return None,
            _ if self.scope.place != Place::Local => None,
            "root" => Some("/root".to_owned()),
            // Homes are siblings on every usual system.
            user => self.scalar("HOME").map(|home| match home.rsplit_once('/') {
                Some((homes, _)) if !homes.is_empty() => format!("{homes}/{user}"),
                _ => format!("/home/{user}"),
            }),
        };
        let known = known.filter(|path| value::is_known(path));
        Some(known.unwrap_or_else(|| self.holes.unknown(tilde)))
    }

    fn push_part(&mut self, part: &Part, fields: &mut Fields, at: Point) {
        if self.budget == 0 {
            return;
        }
        match part {
            Part::Bare(text) => fields.push_bare(text),
            Part::Quoted(text) => {
                self.spend(text.len());
                fields.push(text);
            }
            Part::Parameter(parameter) => self.push_parameter(parameter, fields, at),
            Part::Substitution { body, quoted, written } => {
                let capture = self.substitute(body, at);
                let text = match (&capture.writes[..], self.known_text(&capture)) {
                    _ if capture.uncertain => self.holes.unknown(written),
                    ([(writer, None)], _) => self.holes.add(Piece::Output(*writer), written).into(),
                    (_, Some(text)) => text,
                    _ => self.holes.unknown(written),
                };
                fields.push_value(text.trim_end_matches('\n'), *quoted, &self.separators());
            }
            Part::Process { body, writes, written } => {
                let capture = self.scoped(|it| {
                    if *writes {
                        it.scope.input = it.input(Stdin::Inherited, None);
                    }
                    it.substitute(body, at)
                });
                let writer = capture.writes.last().map(|(id, _)| *id);
                let hole = match writer {
                    _ if *writes => return fields.push("/dev/fd/63"),
                    Some(writer) => self.holes.add(Piece::OutputFile(writer), written),
                    None => self.holes.add(Piece::Unknown, written),
                };
                if let Some(text) = self.known_text(&capture).filter(|_| hole != UNKNOWN) {
                    self.files.insert(hole.into(), Rc::from(text));
                }
                fields.push(&hole.to_string());
            }
            Part::Opaque { inner, written } => {
                self.joined(inner, at);
                fields.push(&self.holes.unknown(written));
            }
            Part::Array(items) => {
                for item in items {
                    self.joined(&item.parts, at);
                }
                fields.push(&UNKNOWN.to_string());
            }
        }
    }

    fn substitute(&mut self, body: &List, at: Point) -> Capture {
        let first = self.next_id();
        let (outcome, capture) = self.captured(|it| {
            it.nested(at, |it| {
                it.subshell(|it| {
                    it.state.switch(crate::shell::state::Key::ExitOnError, false);
                    it.list(body, at)
                })
            })
        });
        self.script.flow.hide(first, Hidden::Conditional);
        self.last = outcome;
        capture
    }

    /// All that was printed, if any of it is known. The rest becomes holes.
    pub(super) fn known_text(&mut self, capture: &Capture) -> Option<String> {
        capture.writes.iter().find(|(_, text)| text.is_some())?;
        let mut all = String::new();
        for (writer, text) in &capture.writes {
            match text {
                Some(text) => all.push_str(text),
                None => all.extend([self.holes.add(Piece::Output(*writer), "…"), '\n']),
            }
        }
        Some(all)
    }

    pub(super) fn separators(&self) -> String {
        let set = self.state.variable("IFS").and_then(|entry| entry.values.first());
        set.filter(|set| set.len() < 16).map_or(" \t\n", String::as_str).to_owned()
    }
}
