//! Tells the words that a program only carries or looks for from those that it acts on.

use super::call::listed;
use super::subcommands::from_subcommand;
use crate::effects::args::Syntax;
use crate::shell::{Command, Word};

/// Programs that only show their words, or look them up.
const ALL_DATA: &str = "echo printf : Write-Host Write-Output logger which whereis type man tldr";
const GREP: Syntax = Syntax::new(
    "e:f:m:A:B:C:d:D:",
    "regexp= file= max-count= after-context= before-context= context= include= exclude= \
     exclude-dir= label=",
);
const RIPGREP: Syntax = Syntax::new(
    "e:f:m:A:B:C:d:g:t:T:r:j:M:E:",
    "regexp= file= max-count= after-context= before-context= context= glob= iglob= type= \
     type-not= replace= threads= max-depth= max-columns= max-filesize= color= sort= encoding=",
);
const SED: Syntax = Syntax::new("e:f:l:i::", "expression= file=");
const GIT_MESSAGE: Syntax = Syntax::new("m:F:C:c:S::u::", "message= trailer=").abbreviated();
const GIT_SEARCH: Syntax = Syntax::new("S:G:n:", "grep= author= format= pretty=");
const FORGE_TEXT: &str = "-t -b -n -m -d -c -S -q --title --body --notes --message --description \
                          --subject --comment --search --jq";

/// The positions in `command.words` that are only data: a message, a search pattern, echoed text.
pub fn inert_words(command: &Command) -> Vec<usize> {
    let program = command.program();
    let mut args = command.args();
    let mut subcommand = "";
    if matches!(program, "git" | "hg" | "jj" | "svn" | "patrol")
        && let Some((first, rest)) = from_subcommand(program, args).split_first()
    {
        (subcommand, args) = (first.text.as_str(), rest);
    }
    let found = match (program, subcommand) {
        _ if listed(ALL_DATA, program) || (program, subcommand) == ("patrol", "check") => {
            (0..args.len()).collect()
        }
        ("command", _) if !command.wraps => (0..args.len()).collect(),
        ("grep" | "egrep" | "fgrep" | "zgrep" | "ag" | "ack" | "pgrep", _) | ("git", "grep") => {
            pattern(GREP, args)
        }
        ("rg", _) => pattern(RIPGREP, args),
        ("sed" | "gsed", _) => pattern(SED, args),
        ("jq" | "fd", _) => pattern(Syntax::FLAGS, args),
        ("find", _) => {
            let tests = "-name -iname -path -ipath -regex -iregex -printf";
            (1..args.len()).filter(|at| listed(tests, &args[at - 1].text)).collect()
        }
        ("git", "stash") if args.first().is_some_and(|word| word.text == "save") => {
            Syntax::FLAGS.parse(args).operands.iter().skip(1).map(|it| it.index).collect()
        }
        ("git", "commit" | "tag" | "merge" | "stash" | "notes" | "commit-tree")
        | ("hg" | "jj" | "svn", _) => values(GIT_MESSAGE, args, "-m --message --trailer"),
        ("git", "log" | "show" | "diff" | "rev-list" | "shortlog" | "reflog") => {
            values(GIT_SEARCH, args, "-S -G --grep --author --format --pretty")
        }
        ("gh" | "glab", _) => forge(args),
        _ => return Vec::new(),
    };
    let start = command.words.len() - args.len();
    found.into_iter().map(|index| start + index).collect()
}

fn values(syntax: Syntax, args: &[Word], names: &str) -> Vec<usize> {
    syntax.parse(args).values(names).map(|value| value.index).collect()
}

/// What `-e` gives, else the first operand.
fn pattern(syntax: Syntax, args: &[Word]) -> Vec<usize> {
    let args = syntax.parse(args);
    let mut found: Vec<_> = args.values("-e --regexp --expression").map(|it| it.index).collect();
    if found.is_empty() && !args.has("-f --file --files") {
        found.extend(args.operands.first().map(|it| it.index));
    }
    found
}

fn forge(args: &[Word]) -> Vec<usize> {
    if args.first().is_some_and(|word| word.text == "search") {
        return (1..args.len()).collect();
    }
    let is_field = |text: &str| text.starts_with("body=") || text.starts_with("title=");
    // Several of these letters are plain switches to other subcommands: `pr merge -d --admin`.
    let is_text = |at: &usize| {
        let (before, text) = (&args[at - 1].text, &args[*at].text);
        let follows = listed(FORGE_TEXT, before) && (!text.starts_with('-') || text.contains(' '));
        let attached = text.split_once('=').is_some_and(|(name, _)| listed(FORGE_TEXT, name));
        follows || attached || is_field(text)
    };
    (1..args.len()).filter(is_text).collect()
}
