//! Tells from a rule's text alone that it has nothing to do with an event.
//!
//! Building a rule costs three times as much as skimming it, and nearly every rule is about
//! something else. Such a rule stays dormant unless another of its id turns up. Only files known to
//! have no problem are skimmed, and whatever is not plainly beside the point is built.

use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

use super::formats::{REMINDER, VALIDATOR};
use super::json::{Fault, Reader};
use crate::model::effect::EffectKind;
use crate::model::pattern::{Glob, Regex, may_name, names_tool};
use crate::model::rule::{BESIDE, Source};

/// What there is in one event for a trigger to match.
#[derive(Debug, Default)]
pub struct Interest {
    /// For a shell line: its commands in plain form, and its pipelines.
    pub shell: Option<String>,
    pub effects: Vec<EffectKind>,
    /// The paths that are written, a line each.
    pub written: String,
    /// Something is deleted, which may be a folder with anything in it.
    pub deletes: bool,
    /// The names of the tool that is called.
    pub tools: Vec<String>,
    pub is_prompt: bool,
    /// It may be one of the moments that `session_event` names.
    pub is_moment: bool,
}

/// Entries of one file that were left unbuilt: where each starts, and where its id stands.
#[derive(Debug)]
pub struct Dormant {
    pub source: Rc<Source>,
    pub entries: Vec<(usize, Range<usize>)>,
}

/// Requirements that play a part only once their own rule is triggered, and bind no other rule.
const PASSIVE: [&str; 7] =
    ["bash_ran", "file_read", "changed", "user_said", "tool_used", "branch_name_match", "cooldown"];

/// Where the values of a trigger's or requirement's telling keys start.
#[derive(Default)]
struct Keys<'a> {
    kind: Cow<'a, str>,
    is: Option<usize>,
    pattern: Option<usize>,
    effect: Option<usize>,
    tool: Option<usize>,
    glob: Option<usize>,
    raw: bool,
}

impl Interest {
    /// Passes over the entry that is next, and returns where its id stands if it can stay dormant.
    pub(super) fn skim(&self, reader: &mut Reader) -> Result<Option<Range<usize>>, Fault> {
        let (mut id, mut has_trigger, mut concerned) = (None, false, false);
        reader.object(|reader, key, _| match key {
            "id" => {
                let start = reader.offset() + 1;
                if let Cow::Borrowed(name) = reader.text()?
                    && !name.contains(BESIDE)
                    // Another tool's file may take the place of these before layers are merged.
                    && !name.starts_with(REMINDER)
                    && !name.starts_with(VALIDATOR)
                {
                    id = Some(start..start + name.len());
                }
                Ok(())
            }
            "trigger" | "require" => reader.list(|reader| {
                let keys = Keys::read(reader)?;
                has_trigger |= key == "trigger";
                let concerns = if key == "trigger" { Self::may_trigger } else { Self::may_prove };
                concerned = concerned || concerns(self, &keys, reader);
                Ok(())
            }),
            _ => reader.skip(),
        })?;
        Ok(id.filter(|_| has_trigger && !concerned))
    }

    fn may_trigger(&self, keys: &Keys, reader: &Reader) -> bool {
        let any = |at: Option<usize>, test: &dyn Fn(&str) -> bool| {
            at.is_none_or(|at| reader.any_text_at(at, test))
        };
        let shell = self.shell.as_deref();
        match &*keys.kind {
            "command" => shell.is_some_and(|line| any(keys.is, &|spec| may_name(spec, line))),
            "bash_command" => shell.is_some_and(|line| {
                keys.raw || any(keys.pattern, &|it| Regex::could_match(it, line))
            }),
            "effect" => {
                let is_absent = |name: &str| {
                    EffectKind::named(name).is_some_and(|kind| !self.effects.contains(&kind))
                };
                !self.effects.is_empty() && any(keys.effect, &|name| !is_absent(name))
            }
            "file_changed" => {
                let is_written = |glob: &str| Glob::could_select(glob, &self.written);
                self.deletes
                    || (!self.written.is_empty() && any(keys.glob.or(keys.pattern), &is_written))
            }
            "sequence" => !self.written.is_empty(),
            "tool_use" => {
                any(keys.tool, &|tool| self.tools.iter().any(|name| names_tool(tool, name)))
            }
            "keyword" => self.is_prompt,
            "session_event" => self.is_moment,
            _ => true,
        }
    }

    /// Whether the event may be something that the requirement has to keep a note of.
    fn may_prove(&self, keys: &Keys, reader: &Reader) -> bool {
        if keys.kind != "bash_passed" {
            return !PASSIVE.contains(&&*keys.kind);
        }
        let Some(line) = &self.shell else { return false };
        let any = |at: Option<usize>, test: &dyn Fn(&str) -> bool| {
            at.is_some_and(|at| reader.any_text_at(at, test))
        };
        (keys.is.is_none() && keys.pattern.is_none())
            || any(keys.is, &|spec| may_name(spec, line))
            || any(keys.pattern, &|pattern| Regex::could_match(pattern, line))
    }
}

impl<'a> Keys<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Fault> {
        let mut keys = Self::default();
        reader.object(|reader, key, _| {
            let at = Some(reader.offset());
            match key {
                "type" => return reader.text().map(|kind| keys.kind = kind),
                "is" => keys.is = at,
                "match" => keys.pattern = at,
                "effect" => keys.effect = at,
                "tool" => keys.tool = at,
                "glob" => keys.glob = at,
                "raw" => keys.raw = true,
                _ => {}
            }
            reader.skip()
        })?;
        Ok(keys)
    }
}
