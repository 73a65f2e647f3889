//! Package managers: adding, removing, installing and publishing. No built-in rule stops these;
//! they are there for a team's own.

use super::call::{Call, listed};
use super::subcommands::from_subcommand;
use super::verbs;
use crate::effects::args::Syntax;
use crate::model::effect::{Effect, EffectKind};
use crate::shell::Word;

/// One manager's verbs. A verb of `install` adds when it is given a package.
struct Manager {
    add: &'static str,
    install: &'static str,
    remove: &'static str,
    publish: &'static str,
    /// The options of `install` whose values are not packages.
    syntax: Syntax,
}

const fn manager(add: &'static str, install: &'static str, remove: &'static str) -> Manager {
    Manager { add, install, remove, publish: "publish", syntax: Syntax::FLAGS }
}

const NODE: Manager = Manager {
    syntax: Syntax::new(
        "w:C:F:",
        "workspace= prefix= registry= omit= include= loglevel= cache= tag= filter= dir= cwd= \
         reporter= install-strategy= network-timeout= cache-folder= store-dir= before= cpu= os=",
    ),
    ..manager("add a", "install i in isntall ci clean-install", "remove rm r uninstall un")
};
const PIP: Manager = Manager {
    syntax: Syntax::new(
        "r:c:e:t:i:f:p:",
        "requirement= requirements= constraint= editable= target= index-url= extra-index-url= \
         find-links= prefix= root= python= trusted-host= timeout= retries= cache-dir= group= \
         extra= only-binary= no-binary= upgrade-strategy= platform= python-version= proxy=",
    ),
    ..manager("", "install", "uninstall")
};

fn table(program: &str) -> Option<Manager> {
    Some(match program {
        "npm" | "yarn" | "bun" | "deno" => NODE,
        // For pnpm, `-w` is a switch.
        "pnpm" => {
            Manager { syntax: Syntax::new("C:F:", "filter= dir= reporter= registry="), ..NODE }
        }
        "pip" | "pip3" | "pipx" => PIP,
        "pipenv" => Manager { install: "install sync", ..PIP },
        "uv" | "poetry" | "pdm" | "rye" | "pixi" | "bundle" | "bundler" | "pub" | "dotnet" => {
            manager("add", "", "remove")
        }
        "conda" | "mamba" | "micromamba" => Manager {
            syntax: Syntax::new("n:c:p:f:", "name= channel= prefix= file="),
            ..manager("", "install", "remove uninstall")
        },
        "twine" => Manager { publish: "upload", ..manager("", "", "") },
        "hatch" | "flit" | "lerna" | "changeset" | "vsce" | "jsr" => manager("", "", ""),
        "cargo" => Manager {
            syntax: Syntax::new("j:F:", "path= root= features= bin= target= profile= jobs="),
            ..manager("add binstall", "install", "remove rm uninstall")
        },
        "go" => manager("", "get install", ""),
        "gem" => Manager { publish: "push", ..manager("", "install i", "uninstall") },

        "composer" => manager("require req", "", "remove rm"),
        "brew" | "apt" | "apt-get" | "dnf" | "yum" | "zypper" | "snap" | "choco" | "winget" => {
            manager("install", "", "uninstall remove purge")
        }
        "apk" => manager("add", "", "del"),
        _ => return None,
    })
}

pub fn effect(call: Call<'_>) -> Option<Effect> {
    let mut words = call.args;
    let mut program = call.program;
    if !matches!(program, "dart" | "flutter") {
        table(program)?;
        words = from_subcommand(program, words);
    }
    // Some managers keep these verbs a level down.
    match (program, words.first().map_or("", |word| word.text.as_str())) {
        ("uv", "pip" | "tool") => (program, words) = ("pip", &words[1..]),
        ("dart" | "flutter", "pub") => (program, words) = ("pub", &words[1..]),
        ("yarn", "global" | "npm") | ("composer", "global") => words = &words[1..],
        ("yarn", "workspace") => words = words.get(2..)?,
        _ => {}
    }
    let kind = kind(program, &table(program)?, words)?;
    (!verbs::is_idle(call, &Syntax::FLAGS.parse(call.args))).then(|| Effect::new(kind))
}

fn kind(program: &str, manager: &Manager, words: &[Word]) -> Option<EffectKind> {
    let text = |at: usize| words.get(at).map_or("", |word| word.text.as_str());
    Some(match (program, text(0), text(1)) {
        ("yarn" | "bundle", "", _)
        | ("uv" | "poetry" | "pdm" | "rye" | "pixi", "sync" | "install", _)
        | ("bundle" | "bundler" | "composer", "install", _)
        | ("pip", "sync", _)
        | ("cargo", "fetch", _)
        | ("go", "mod", "download")
        | ("pub", "get", _)
        | ("dotnet", "restore", _) => EffectKind::PackageInstall,
        ("dotnet", "nuget", "push") => EffectKind::PackagePublish,
        ("dotnet", "publish", _) => return None,
        (_, verb, _) if listed(manager.publish, verb) => EffectKind::PackagePublish,
        (_, verb, _) if listed(manager.add, verb) => EffectKind::PackageAdd,
        (_, verb, _) if listed(manager.remove, verb) => EffectKind::PackageRemove,
        (_, verb, _) if listed(manager.install, verb) => {
            let args = manager.syntax.parse(&words[1..]);
            // A path installs the project's own code.
            if args.operands.iter().any(|it| !it.text.starts_with(['.', '/'])) {
                EffectKind::PackageAdd
            } else {
                EffectKind::PackageInstall
            }
        }
        _ => return None,
    })
}
