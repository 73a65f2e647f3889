//! Variables and the operators of `${…}`.

use std::rc::Rc;

use super::expand::Fields;
use super::{Resolver, WORD_COST};
use crate::shell::flow::Point;
use crate::shell::state::Key;
use crate::shell::syntax::{Parameter, Part};
use crate::shell::value::{self, UNKNOWN};
use crate::shell::{Piece, Place};

/// Variables that the shell sets by itself, to values that cannot be foreseen.
const AUTOMATIC: &[&str] = &[
    "?",
    "$",
    "!",
    "-",
    "_",
    "0",
    "RANDOM",
    "SRANDOM",
    "SECONDS",
    "LINENO",
    "PPID",
    "UID",
    "EUID",
    "BASHPID",
    "BASH_SOURCE",
    "BASH_REMATCH",
    "PIPESTATUS",
    "HOSTNAME",
    "OSTYPE",
    "EPOCHSECONDS",
];
/// Patterns are tried only on values and of lengths up to this.
const LONGEST_MATCH: usize = 512;

impl Resolver<'_> {
    pub(super) fn positional(&self) -> Vec<String> {
        self.state.values(&Key::Positional).iter().skip(1).cloned().collect()
    }

    /// A variable's values; `None` if it is not set.
    pub(super) fn lookup(&self, name: &str) -> Option<Rc<Vec<String>>> {
        let one = |value: String| Some(Rc::new(vec![value]));
        if let Some(entry) = self.state.variable(name) {
            return Some(entry.values.clone());
        }
        if let Some(value) = name
            .parse()
            .ok()
            .and_then(|index: usize| self.state.get(&Key::Positional)?.values.get(index).cloned())
        {
            return one(value);
        }
        match name {
            "@" | "*" => Some(Rc::new(self.positional())),
            "#" => one(self.positional().len().to_string()),
            "PWD" => one(self.directory().map_or(UNKNOWN.into(), str::to_owned)),
            _ if AUTOMATIC.contains(&name) || self.scope.place != Place::Local => {
                one(UNKNOWN.into())
            }
            _ => match (self.context.var)(name) {
                Some(value) => one(value::admit(&value).into_owned()),
                None if self.state.get(&Key::Sourced).is_some() => one(UNKNOWN.into()),
                None => None,
            },
        }
    }

    pub(super) fn scalar(&self, name: &str) -> Option<String> {
        self.lookup(name)?.first().cloned()
    }

    pub(super) fn push_parameter(&mut self, parameter: &Parameter, fields: &mut Fields, at: Point) {
        let Parameter { name, operator, operand, quoted, written, .. } = parameter;
        let selector = parameter.index.as_deref().unwrap_or(name);
        let is_list = matches!(selector, "@" | "*");
        let all = self.lookup(name);
        let mut values: Vec<String> = match (&all, parameter.index.as_deref().map(str::parse)) {
            (None, _) => Vec::new(),
            (Some(all), _) if is_list => all.to_vec(),
            (Some(_), Some(Err(_))) => vec![UNKNOWN.into()],
            (Some(all), index) => {
                all.get(index.and_then(Result::ok).unwrap_or(0)).cloned().into_iter().collect()
            }
        };
        self.spend(values.iter().map(|value| 2 * value.len() + WORD_COST).sum());
        let missing =
            values.is_empty() || (operator.starts_with(':') && values.iter().all(String::is_empty));
        match (operator.trim_start_matches(':'), missing) {
            ("-", true) | ("+", false) => {
                return match &operand[..] {
                    [] if *quoted => fields.push(""),
                    [Part::Bare(text)] if !text.starts_with('~') => {
                        fields.push_value(text, false, &self.separators());
                    }
                    _ => self.push_parts(operand, fields, at),
                };
            }
            ("=", true) => {
                values = vec![self.joined(operand, at)];
                self.state.assign(name, values.clone(), false);
            }
            // The shell stops here, so the word must name nothing that exists.
            ("?", true) => return fields.push(written),
            ("+", true) => values = vec![String::new()],
            ("-" | "=" | "?", false) => drop(self.branch(|it| {
                // The variable may be unset after all, so substitutions in here count.
                it.joined(operand, at);
                it.last
            })),
            _ if operator.is_empty() => {}
            _ => values = self.transform(parameter, values, at),
        }
        if values.is_empty() && !is_list {
            let unset = all.is_none().then(|| self.holes.add(Piece::Unset(name.clone()), written));
            values.push(unset.map(String::from).unwrap_or_default());
        }
        if selector == "*" && *quoted {
            values = vec![values.join(" ")];
        }
        let separators = if *quoted { String::new() } else { self.separators() };
        for (index, mut value) in values.into_iter().enumerate() {
            if index > 0 {
                fields.separate();
            }
            if value.chars().eq([UNKNOWN]) {
                value = self.holes.unknown(written);
            }
            fields.push_value(&value, *quoted, &separators);
        }
    }

    fn transform(&mut self, parameter: &Parameter, values: Vec<String>, at: Point) -> Vec<String> {
        let operand = self.joined(&parameter.operand, at);
        let is_list = matches!(parameter.index.as_deref().unwrap_or(&parameter.name), "@" | "*");
        if parameter.operator == ":" && is_list {
            // `${@:1}` starts at the first parameter, `${array[@]:1}` at the second element.
            let lead = parameter.index.is_none().then(String::new);
            let all: Vec<String> = lead.into_iter().chain(values).collect();
            return slice(&all, &operand).map_or_else(|| vec![UNKNOWN.into()], <[_]>::to_vec);
        }
        let apply = |text: String| {
            let fits = |text: &str| value::is_known(text) && text.len() <= LONGEST_MATCH;
            self.spend(text.len().min(LONGEST_MATCH).pow(2) / 8);
            let edited = match parameter.operator {
                // `${dir%/}` names the same file, whatever `dir` is.
                "%" | "%%" if operand == "/" => Some(text.trim_end_matches('/').to_owned()),
                operator if fits(&text) && fits(&operand) => edit(&text, operator, &operand),
                _ => None,
            };
            edited.unwrap_or_else(|| UNKNOWN.into())
        };
        values.into_iter().map(apply).collect()
    }
}

fn slice<'a, T>(items: &'a [T], range: &str) -> Option<&'a [T]> {
    let (offset, length) = range.split_once(':').map_or((range, None), |(a, b)| (a, Some(b)));
    let rest = items.get(offset.trim().parse().ok()?..).unwrap_or_default();
    let length = length.map_or(Some(rest.len()), |length| length.trim().parse().ok())?;
    rest.get(..length.min(rest.len()))
}

fn edit(text: &str, operator: &str, operand: &str) -> Option<String> {
    let cuts = || text.char_indices().map(|(at, _)| at).chain([text.len()]);
    let is_prefix = |at: &usize| matches(operand, &text[..*at]);
    let is_suffix = |at: &usize| matches(operand, &text[*at..]);
    Some(match operator {
        _ if operand.contains(['[', '?']) => return None,
        "#" => text[cuts().find(is_prefix).unwrap_or(0)..].to_owned(),
        "##" => text[cuts().rfind(is_prefix).unwrap_or(0)..].to_owned(),
        "%" => text[..cuts().rfind(is_suffix).unwrap_or(text.len())].to_owned(),
        "%%" => text[..cuts().find(is_suffix).unwrap_or(text.len())].to_owned(),
        "^^" => text.to_uppercase(),
        ",," => text.to_lowercase(),
        ":" => slice(&text.chars().collect::<Vec<_>>(), operand)?.iter().collect(),
        _ => {
            let (from, to) = operand.split_once('/').unwrap_or((operand, ""));
            if from.is_empty() || from.contains(['*', '#', '%']) {
                return None;
            }
            text.replacen(from, to, if operator == "//" { usize::MAX } else { 1 })
        }
    })
}

/// Matches a pattern whose only wildcard is `*`.
fn matches(pattern: &str, text: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == text };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inside = text.strip_prefix(start).and_then(|text| text.strip_suffix(end));
    let found = |inside| {
        middle.split('*').try_fold(inside, |text: &str, piece| Some(text.split_once(piece)?.1))
    };
    inside.and_then(found).is_some()
}
