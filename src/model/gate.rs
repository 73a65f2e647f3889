//! The gates that one hook of a `gates.json` runs, and how each leads to the next.

use super::pattern::Glob;

/// Every name in it is that of one of its gates, and no chain leads back to its start.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Gates {
    /// The hook's own list.
    pub listed: Vec<String>,
    /// Those, and each that they can lead to.
    pub reachable: Vec<Gate>,
    /// Only in a turn that ran a slash command or skill: one of these, if any are named.
    pub after: Option<(Invocation, Vec<String>)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Invocation {
    Command,
    Skill,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Gate {
    pub name: String,
    pub work: Work,
    /// On a prompt, it runs only if one of these is in it.
    pub keywords: Vec<String>,
    /// Around a tool, it runs only if the call names a matching file.
    pub files: Vec<Glob>,
    /// In seconds.
    pub timeout: Option<u64>,
    pub on_pass: Next,
    pub on_fail: Next,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Work {
    Command(String),
    /// The command of a gate in an installed plugin.
    Plugin {
        plugin: String,
        gate: String,
    },
    /// States where the plugin is.
    PluginPath,
    /// States the commands from `CLAUDE.md` that the prompt asks for.
    ProjectCommands,
    /// A default gate that the project has not defined.
    Nothing,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Next {
    Continue,
    Block,
    Stop,
    Gate(String),
}

impl Gates {
    pub fn named(&self, name: &str) -> Option<&Gate> {
        self.reachable.iter().find(|gate| gate.name == name)
    }
}

impl Gate {
    /// The gates that can follow this one.
    pub fn successors(&self) -> impl Iterator<Item = &str> {
        [&self.on_pass, &self.on_fail].into_iter().filter_map(|next| match next {
            Next::Gate(name) => Some(name.as_str()),
            _ => None,
        })
    }
}
