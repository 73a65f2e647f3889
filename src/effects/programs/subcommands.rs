//! Finds a program's subcommand behind the options that may come first.

use crate::effects::args::Syntax;
use crate::shell::{Command, Word};

pub const KUBECTL: Syntax = Syntax::new(
    "n:s:v:f:k:l:o:c:",
    "namespace= context= kubeconfig= cluster= user= server= token= as= as-group= cache-dir= \
     request-timeout= certificate-authority= client-certificate= client-key= filename= kustomize= \
     selector= field-selector= output= grace-period= timeout= replicas=",
);
pub const COMPOSE: Syntax = Syntax::new(
    "f:p:",
    "file= project-name= profile= env-file= project-directory= ansi= progress= parallel=",
);

/// For a program that has subcommands, the options before them.
fn global_options(program: &str) -> Option<Syntax> {
    let (short, long) = match program {
        "git" => ("C:c:", "git-dir= work-tree= namespace= config-env= attr-source="),
        "gh" | "glab" => ("R:", "repo="),
        "jj" | "hg" => ("R:", "repository= config= cwd= at-operation="),
        "cargo" => ("C:Z:", "config= color="),
        "go" => ("C:", ""),
        "npm" => ("w:C:", "workspace= prefix= registry= loglevel= userconfig= cache="),
        "pnpm" => ("C:F:", "dir= filter= filter-prod= reporter= loglevel= registry="),
        "yarn" | "bun" => ("F:", "cwd= filter= registry= cache-folder="),
        "pip" | "pip3" => ("", "python= log= proxy= retries= timeout= cache-dir= cert="),
        "uv" | "poetry" | "pdm" => ("C:P:", "directory= project= cache-dir= config-file= color="),
        "composer" => ("d:", "working-dir="),
        "apt" | "apt-get" => ("o:c:t:", "option="),
        "docker" | "podman" | "nerdctl" => {
            ("H:c:l:", "host= context= config= log-level= tlscacert= tlscert= tlskey= namespace=")
        }
        "compose" | "docker-compose" | "podman-compose" => return Some(COMPOSE),
        "kubectl" | "oc" => return Some(KUBECTL),
        "helm" => ("n:", "namespace= kube-context= kubeconfig="),
        "aws" => ("", "profile= region= output= endpoint-url= query= color= ca-bundle="),
        "gcloud" => ("", "project= account= configuration= format= verbosity= billing-project="),
        "pulumi" => ("C:s:", "cwd= stack= color="),
        "systemctl" => ("H:M:t:", "host= machine= type="),
        "terraform" | "tofu" => return Some(Syntax::FLAGS.single_dash()),
        "az" | "brew" | "bundle" | "deno" | "dotnet" | "gem" | "patrol" | "pipx" | "pipenv"
        | "conda" | "mamba" | "micromamba" | "dnf" | "yum" | "apk" => ("", ""),
        _ => return None,
    };
    Some(Syntax::new(short, long))
}

/// The words from the subcommand on; none if there is no subcommand.
pub fn from_subcommand<'a>(program: &str, args: &'a [Word]) -> &'a [Word] {
    // `cargo +nightly build`.
    let toolchain = args.first().is_some_and(|word| word.text.starts_with('+'));
    let args = &args[usize::from(toolchain)..];
    if !args.first().is_some_and(|word| word.text.starts_with('-')) {
        return args;
    }
    let parsed = global_options(program).unwrap_or(Syntax::FLAGS).until_operand().parse(args);
    parsed.operands.first().map_or(&[], |first| &args[first.index..])
}

/// The positions in `command.words` that remain without the options that come before a
/// subcommand: `git -C x push -f` keeps `git push -f`.
pub fn plain_form(command: &Command) -> Vec<usize> {
    let (words, mut program) = (&command.words, command.program());
    let (mut kept, mut at) = (Vec::with_capacity(words.len()), 0);
    while global_options(program).is_some() {
        let rest = from_subcommand(program, &words[at + 1..]);
        let Some(subcommand) = rest.first() else { break };
        kept.push(at);
        at = words.len() - rest.len();
        // Only `docker compose` has a second set of options.
        program = if subcommand.text == "compose" && kept.len() == 1 { "compose" } else { "" };
    }
    kept.extend(at..words.len());
    kept
}
