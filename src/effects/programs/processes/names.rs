//! Tells the process names that other work shares from those that single out one program.

use crate::model::word_list::listed;
use crate::sys::paths;

/// Programs that run other people's code, and so have the same name whatever they run.
const RUNTIMES: &str = "node nodejs npm npx pnpm yarn bun deno tsx ts-node electron python pythonw py \
    pypy ipython jupyter uv java javaw dotnet ruby php perl go cargo beam beam.smp erl r julia mono wine";
const SHELLS: &str = "sh bash zsh fish dash pwsh powershell cmd conhost tmux screen ssh sshd login \
    terminal iterm windowsterminal wt ghostty kitty alacritty wezterm warp konsole gnome-terminal xterm";
/// Applications in which the user has open work, and the agents themselves.
const APPLICATIONS: &str = "chrome chromium chromium-browser google-chrome firefox firefox-esr safari \
    msedge edge brave arc opera vivaldi code code-insiders vscode vscode-server cursor windsurf zed \
    devenv idea pycharm webstorm xcode vim nvim emacs unity unrealeditor blender godot obsidian slack \
    excel winword powerpnt outlook soffice notepad claude codex gemini copilot";
const APPLICATION_TITLES: [&str; 8] = [
    "google chrome",
    "chrome helper",
    "microsoft edge",
    "brave browser",
    "visual studio code",
    "code helper",
    "android studio",
    "docker desktop",
];
/// Services that all of a machine's projects, or its desktop, rely on.
const SERVICES: &str = "docker dockerd containerd com.docker com.docker.backend postgres mysqld mariadbd \
    mongod explorer svchost windowserver loginwindow xorg gnome-shell plasmashell systemd launchd wsl";
/// Words that are part of many command lines.
const COMMON_WORDS: &str = "server serve dev app main run start test watch worker agent mcp js";
/// Directories whose programs every project uses. One under a project's own `.venv` is that project's.
const SHARED_DIRECTORIES: [&str; 4] = ["/usr/", "/bin/", "/opt/homebrew/", "/applications/"];

/// The shared names among the alternatives of `pattern`, which is a name, a glob or a regex.
pub fn shared_names(pattern: &str) -> Vec<String> {
    pattern.split('|').map(plain_name).filter(|name| is_shared(name)).collect()
}

/// Whether a pattern has nothing in it that a process could fail to match.
pub fn matches_everything(pattern: &str) -> bool {
    pattern.split('|').any(|alternative| alternative.chars().all(|c| ".*^$+".contains(c)))
}

/// Reduces `^/usr/bin/[P]ython3.12.*` or `node.exe` to the bare name.
fn plain_name(pattern: &str) -> String {
    let name = pattern.to_lowercase().replace("\\b", "").replace(['[', ']', '(', ')', '\\'], "");
    let mut name = name.trim_matches(|c: char| "^$*.?+% ".contains(c));
    if SHARED_DIRECTORIES.iter().any(|directory| name.starts_with(directory))
        && !name.contains(" -")
    {
        name = paths::file_name(name);
    }
    // `python -m` is no narrower than `python`.
    let name = name.strip_suffix(" -m").or_else(|| name.strip_suffix(" run")).unwrap_or(name);
    let name = name.strip_suffix(".exe").or_else(|| name.strip_suffix(".app")).unwrap_or(name);
    name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').to_owned()
}

fn is_shared(name: &str) -> bool {
    [RUNTIMES, SHELLS, APPLICATIONS, SERVICES, COMMON_WORDS].iter().any(|list| listed(list, name))
        || APPLICATION_TITLES.contains(&name)
}
