//! GitHub's `gh`: what it changes there, and the text of a pull request.

use std::path::Path;

use super::args::{Arg, Args, Syntax};
use super::git;
use super::line::Line;
use crate::model::effect::{Effect, EffectKind};
use crate::shell::Command;

const LONG: &str = "repo= title= body= body-file= base= head= label= assignee= reviewer= milestone= \
    project= template= method= field= raw-field= header= input= jq= hostname= subject= notes= \
    notes-file= desc= json=";
const GH: Syntax = Syntax::new("R:t:b:F:B:H:l:a:", LONG);
const API: Syntax = Syntax::new("X:f:F:H:q:t:p:", LONG);

/// Verbs that change something on GitHub, whichever noun they follow.
const WRITING: &str = "create new edit delete close reopen comment merge review ready lock unlock \
    pin unpin transfer develop update-branch revert fork rename archive unarchive sync upload \
    delete-asset set remove add run rerun cancel enable disable item-add item-create item-edit \
    item-delete";

/// Nouns whose verbs act on this machine only.
const LOCAL: &[&str] = &["alias", "auth", "config", "extension", "completion", "help"];

pub fn effects(line: &mut Line<'_>, command: &Command) {
    let args = GH.parse(command.args());
    if args.has("-h --help --dry-run") {
        return;
    }
    let (noun, verb) = (args.operand(0), args.operand(1));
    match (noun, verb) {
        ("api", _) => return api(line, &API.parse(command.args())),
        ("repo", "delete") => line.emit(deleting_repository()),
        ("repo", "clone") if let Some(dir) = line.dir().map(Path::to_owned) => {
            git::cloned(
                line,
                &dir,
                &args.operands[2..args.separator.unwrap_or(args.operands.len()).max(2)],
            );
        }
        ("pr", "checkout") => {
            let root =
                line.dir().and_then(|dir| line.workspace.repo(dir)).map(|it| it.root.clone());
            git::switched(line, root, None);
        }
        ("pr", "create" | "new" | "edit") => {
            let branch = args.value("-B --base").map(|base| base.text.to_owned());
            let text = message(line, &args);
            line.emit(Effect { branch, text, ..Effect::new(EffectKind::GithubPullRequest) });
        }
        _ => {}
    }
    let is_nested = matches!(verb, "deploy-key" | "autolink");
    let verb = if is_nested { args.operand(2) } else { verb };
    if !LOCAL.contains(&noun) && WRITING.split_ascii_whitespace().any(|it| it == verb) {
        let text = message(line, &args);
        line.emit(Effect { text, ..Effect::new(EffectKind::GithubWrite) });
    }
}

fn deleting_repository() -> Effect {
    Effect::new(EffectKind::GitDestroyHistory)
        .harm("It would delete the hosted repository, with its issues and pull requests.")
        .instead("`gh repo archive` retires a repository and can be undone.")
}

fn message(line: &Line<'_>, args: &Args<'_>) -> Option<String> {
    let text =
        |value: Arg<'_>| line.expander.text(&value.word()).unwrap_or_else(|| value.text.to_owned());
    let from_file =
        || line.expander.content(line.id, &args.value("-F --body-file --notes-file")?.word());
    let body = args.value("-b --body --notes").map(text).or_else(from_file);
    let parts: Vec<String> =
        args.value("-t --title --subject").map(text).into_iter().chain(body).collect();
    (!parts.is_empty()).then(|| parts.join("\n\n"))
}

fn api(line: &mut Line<'_>, args: &Args<'_>) {
    let fields = || args.values("-f -F --field --raw-field").map(|field| field.text);
    let has_body = fields().next().is_some() || args.has("--input");
    let method = args
        .value("-X --method")
        .map_or(if has_body { "POST" } else { "GET" }, |it| it.text)
        .to_uppercase();
    let route: Vec<&str> = args
        .operand(1)
        .trim_start_matches("https://api.github.com")
        .trim_matches('/')
        .split('/')
        .collect();
    let only_asks = route == ["graphql"] && !fields().any(|field| field.contains("mutation"));
    if only_asks || matches!(&*method, "GET" | "HEAD") {
        return;
    }
    let prose: Vec<&str> =
        fields().filter_map(|it| it.strip_prefix("title=").or(it.strip_prefix("body="))).collect();
    let text = (!prose.is_empty()).then(|| prose.join("\n\n"));
    let rewrites = method == "DELETE" || fields().any(|field| field == "force=true");
    match route[..] {
        ["repos", _, _] if method == "DELETE" => line.emit(deleting_repository()),
        ["repos", _, _, "git", "refs", "heads", branch]
            if rewrites && git::is_usual_default(branch) =>
        {
            let effect = Effect {
                branch: Some(branch.to_owned()),
                ..Effect::new(EffectKind::GitRewriteDefault)
            };
            line.emit(
                effect
                    .harm(format!("It would overwrite or delete {branch} on GitHub."))
                    .instead("Open a pull request instead."),
            );
        }
        ["repos", _, _, "pulls"] | ["repos", _, _, "pulls", _] => {
            line.emit(Effect { text: text.clone(), ..Effect::new(EffectKind::GithubPullRequest) });
        }
        _ => {}
    }
    line.emit(Effect { text, ..Effect::new(EffectKind::GithubWrite) });
}
