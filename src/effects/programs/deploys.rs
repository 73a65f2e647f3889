//! Finds deploys, and tells those that reach production from previews and staging.

use super::call::{ProgramCall, has_part, listed};
use super::stages::Stage;
use super::subcommands::from_subcommand;
use super::verbs::{self, Row, harmful, row};
use crate::effects::args::Syntax;
use crate::effects::production;
use crate::model::effect::{Effect, EffectKind};
use crate::shell::{Language, Place, Stdin};
use crate::sys::paths::file_name;

const GO_LIVE: &str = "deploy to production";
const MIGRATE: &str = "change the schema of a production database";
const UNREVIEWED: &str = "apply infrastructure changes that nobody has seen, deletions included";
const STAGING_INSTEAD: &str =
    "Deploy to a preview or to staging, and leave production to the user.";

/// How one tool deploys.
struct Deployer {
    /// The uses that deploy somewhere.
    deploys: Row,
    reach: Reach,
    instead: &'static str,
}

/// Which of a tool's deploys count as going to production.
enum Reach {
    /// Those that name production.
    Named,
    /// Those that name no other stage. The tool's plain deploy is the live one.
    Default,
    /// Those that match this row, whatever they name.
    Matching(Row),
}

const fn deployer(patterns: &'static str, reach: Reach, instead: &'static str) -> Deployer {
    Deployer { deploys: row(patterns, GO_LIVE), reach, instead }
}

const fn live_with(patterns: &'static str) -> Reach {
    Reach::Matching(row(patterns, GO_LIVE))
}

#[rustfmt::skip]
fn hosting_tool(program: &str) -> Option<Deployer> {
    use Reach::{Default, Named};
    Some(match program {
        "vercel" | "vc" => deployer(
            "not build|pull|env|ls|list|logs|inspect|dev; not promote|rollback status; \
             deploy|redeploy|promote|rollback; --prod|--production|--target",
            live_with("promote|rollback; --prod|--production|--target=production"),
            "`vercel deploy` makes a preview."),
        "netlify" | "ntl" => deployer(
            "deploy", live_with("-p|--prod|--prod-if-unlocked|--trigger"), "`netlify deploy` makes a draft."),
        "deployctl" => deployer(
            "deploy; deployments redeploy", live_with("--prod"), "`deployctl deploy` makes a preview."),
        "render" => deployer("deploys create", Default, STAGING_INSTEAD),
        "koyeb" => deployer("deploy; service|services redeploy", Default, STAGING_INSTEAD),
        "pscale" => deployer(
            "deploy-request|dr deploy", Default, "`pscale deploy-request diff` shows what would change."),
        "fly" | "flyctl" => deployer(
            "not --build-only; deploy", Default, "`fly deploy --build-only` checks the build."),
        "wrangler" => deployer(
            "deploy|publish|rollback; versions|pages deploy; d1 migrations apply --remote", Default,
            "`wrangler versions upload` makes a preview, and `wrangler deploy --dry-run` checks the build."),
        "firebase" | "firebase-tools" => deployer(
            "deploy", Default, "`firebase hosting:channel:deploy preview` makes a preview."),
        "railway" => deployer("up|redeploy; deployment up|deploy|redeploy", Default, STAGING_INSTEAD),
        "kamal" => deployer("setup|deploy|redeploy|rollback", Default, STAGING_INSTEAD),
        "convex" => deployer(
            "not --preview-create|--preview-name; deploy", Default, "`convex dev --once` updates the development deployment."),
        "eb" | "modal" => deployer("deploy|swap", Default, STAGING_INSTEAD),
        "heroku" => deployer(
            "container:release|pipelines:promote|rollback|releases:rollback", Default, STAGING_INSTEAD),
        "shopify" => deployer(
            "theme push|publish; app deploy|release",
            live_with("not --no-release; theme publish; app; -l|--live|-a|--allow-live|-p|--publish"),
            "`shopify theme push --unpublished` makes a preview."),
        "mkdocs" => deployer("gh-deploy", Default, "`mkdocs build` checks the site."),
        "eas" | "eas-cli" => deployer("update|deploy|update:rollback|update:republish|deploy:promote", Named, STAGING_INSTEAD),
        "cap" => deployer("not -n; .. deploy|deploy:rollback", Named, STAGING_INSTEAD),
        "dep" | "mina" => deployer(
            "not --plan|-S|--simulate; .. deploy|deploy:rollback|rollback", Named, STAGING_INSTEAD),
        "git" => deployer(
            "not -n; push heroku|heroku-*|dokku|production|prod|live", Default,
            "`git push origin HEAD` shares the commits without deploying them."),
        _ => return None,
    })
}

#[rustfmt::skip]
fn infrastructure_tool(program: &str) -> Option<Deployer> {
    use Reach::{Default, Matching, Named};
    Some(match program {
        "terraform" | "tofu" | "tf" | "terragrunt" => Deployer {
            deploys: row("not --destroy|--refresh-only; not .. plan; .. apply|apply-all", GO_LIVE).single_dash(),
            // After Terragrunt's `run --`, the option is an operand.
            reach: Matching(row(
                "--auto-approve|--non-interactive|--terragrunt-non-interactive; .. apply .. *-auto-approve",
                UNREVIEWED).single_dash()),
            instead: "Show the user `terraform plan -out=next.tfplan`, then run `terraform apply next.tfplan`.",
        },
        "pulumi" => deployer(
            "up|update", Matching(row("-y|--yes|-f|--skip-preview", UNREVIEWED)),
            "`pulumi preview` shows what would change."),
        "cdktf" => deployer(
            "deploy|apply", Matching(row("--auto-approve", UNREVIEWED)), "`cdktf diff` shows what would change."),
        "cdk" | "aws-cdk" => deployer("deploy", Default, "`cdk diff` shows what would change."),
        "serverless" | "sls" | "sst" | "sam" | "amplify" | "azd" => deployer(
            "not deploy list; not --no-execute-changeset|--preview; deploy|publish|push|up|sync|provision; \
             rollback -t|--timestamp; rollback function", Named, STAGING_INSTEAD),
        "gcloud" => deployer(
            "not --no-traffic|--no-promote; app|run|functions deploy; alpha|beta app|run|functions deploy",
            Default, "With `--no-traffic` or `--no-promote`, the new version serves nobody yet."),
        "aws" => deployer(
            "not --no-execute-changeset; lambda update-function-code|update-function-configuration; \
             ecs update-service; cloudformation deploy|update-stack|execute-change-set; \
             deploy create-deployment; elasticbeanstalk update-environment", Named, STAGING_INSTEAD),
        "az" => deployer(
            "not deployment * create -w; webapp|functionapp|containerapp up|deploy; webapp|functionapp deployment slot swap; \
             webapp|functionapp deployment source config-zip; deployment * create", Named, STAGING_INSTEAD),
        "kubectl" | "oc" | "k" => deployer(
            "not apply view-last-applied; apply|replace|patch; set image|env; rollout undo", Named,
            "`kubectl diff` and `--dry-run=server` show what would change."),
        "helm" => deployer("upgrade|install|rollback", Named, "`--dry-run` shows what would change."),
        "helmfile" => deployer("apply|sync", Named, "`helmfile diff` shows what would change."),
        "argocd" => deployer("app sync|rollback", Named, "`argocd app diff` shows what would change."),
        "ansible-playbook" => Deployer {
            deploys: row("not -C|--check|--syntax-check|--list-hosts|--list-tasks|--list-tags; *", GO_LIVE).abbreviated(),
            reach: Named,
            instead: "`--check --diff` shows what would change.",
        },
        "supabase" => deployer(
            "not --local; db push; migration up --linked; functions deploy; config push", Default,
            "`supabase migration up` migrates the local database, and `supabase db push --dry-run` shows what is pending."),
        _ => return None,
    })
}

#[rustfmt::skip]
fn migration_tool(program: &str) -> Option<Deployer> {
    let patterns = match program {
        "prisma" => "migrate deploy|dev; db push",
        "drizzle-kit" => "not --explain; push|migrate",
        "rails" | "rake" => ".. db:migrate|db:rollback|db:rollback:*|db:migrate:up*|db:migrate:down*|db:migrate:redo*",
        "alembic" => "not --sql; upgrade|downgrade",
        _ => return None,
    };
    let instead = "Migrate a local or staging database, and leave production to the user.";
    let deploys = row(patterns, MIGRATE);
    Some(Deployer { deploys, reach: Reach::Matching(deploys), instead })
}

/// Whether the line names production, or names nothing and so gets production's address.
fn migrates_production(call: ProgramCall<'_>) -> bool {
    let stage = Stage::of_call(call);
    // The `dev` of `prisma migrate dev` is a verb.
    let names_other_settings = (stage == Stage::Rehearsal && call.program != "prisma")
        || call.script.wrappers(call.id).any(|wrapper| wrapper.program().starts_with("dotenv"));
    stage == Stage::Production
        || (!names_other_settings && production::is_inherited_by(call.command))
}

/// Every deploy is a `service.deploy`. One that reaches production is a `service.deploy_production` too.
pub fn effects(call: ProgramCall<'_>) -> Vec<Effect> {
    let Some(deployer) = find_deployer(call) else { return Vec::new() };
    let Some(live) = deployer.deploys.effect(call, EffectKind::DeployProduction) else {
        return Vec::new();
    };
    let live = match deployer.reach {
        // `yes | terraform apply` is as good as `-auto-approve`.
        Reach::Matching(_) if is_answered_by_pipe(call) => {
            Some(harmful(EffectKind::DeployProduction, UNREVIEWED))
        }
        Reach::Matching(row) => row.effect(call, EffectKind::DeployProduction),
        Reach::Named if stage(call) == Stage::Production => Some(live),
        Reach::Default if stage(call) != Stage::Rehearsal => Some(live),
        Reach::Named | Reach::Default => None,
    };
    let mut effects = vec![Effect::new(EffectKind::Deploy)];
    effects.extend(live.map(|effect| effect.instead(deployer.instead)));
    effects
}

fn find_deployer(call: ProgramCall<'_>) -> Option<Deployer> {
    // Git is run all day, and this rules out most of its uses without parsing them.
    if call.program == "git" && !call.texts().any(|word| word == "push") {
        return None;
    }
    if let Some(deployer) = hosting_tool(call.program).or_else(|| infrastructure_tool(call.program))
    {
        return Some(deployer);
    }
    if let Some(deployer) = migration_tool(call.program) {
        // Any other migration is everyday work, and no deploy at all.
        return migrates_production(call).then_some(deployer);
    }
    let name = script_name(call)?;
    if !name.contains("deploy") || !is_named_for_deploying(name) {
        return None;
    }
    // A script on a server cannot be read, and the server is most often the live one.
    let reach = if call.command.place == Place::Remote { Reach::Default } else { Reach::Named };
    Some(deployer("not -n|--check; ..", reach, STAGING_INSTEAD))
}

/// The name of the project's own script, task or workflow that the command runs.
fn script_name(call: ProgramCall<'_>) -> Option<&str> {
    match call.program {
        "npm" | "pnpm" | "yarn" | "bun" | "make" | "just" | "task" | "mise" => {
            let words = from_subcommand(call.program, call.args).iter().take(2);
            words.map(|word| word.text.as_str()).find(|word| !listed("run run-script", word))
        }
        "gh" => match call.args {
            [noun, verb, name, ..] if noun.text == "workflow" && verb.text == "run" => {
                Some(&name.text)
            }
            _ => None,
        },
        shell if Language::of(shell).is_some() => {
            let args = Syntax::FLAGS.until_operand().parse(call.args);
            if args.has("-c") { None } else { Some(file_name(args.operands.first()?.text)) }
        }
        program => call.command.words.first()?.text.contains('/').then_some(program),
    }
}

/// Accepts `deploy`, `deploy:prod` and `deploy-web.sh`, but not `check-deploy` or `deploy:status`.
fn is_named_for_deploying(name: &str) -> bool {
    has_part(name, "deploy redeploy")
        && !has_part(
            name,
            "check verify validate lint status logs log help dry plan diff build test",
        )
}

fn is_answered_by_pipe(call: ProgramCall<'_>) -> bool {
    listed("terraform tofu tf terragrunt", call.program) && call.command.stdin != Stdin::Inherited
}

fn stage(call: ProgramCall<'_>) -> Stage {
    if call.program == "git" {
        // Only the remote's name counts. A branch called `dev` can be pushed to the live app.
        let is_rehearsal = call
            .texts()
            .any(|word| word.starts_with("heroku-") && Stage::of_name(word) == Stage::Rehearsal);
        return if is_rehearsal { Stage::Rehearsal } else { Stage::Production };
    }
    // Pages serves any branch but the production one as a preview.
    if call.program == "wrangler"
        && verbs::matches(
            call,
            "not --branch=main|--branch=master|--branch=production; pages --branch",
        )
    {
        return Stage::Rehearsal;
    }
    match Stage::of_call(call) {
        Stage::Unnamed if matches!(call.program, "fly" | "flyctl") => fly_app_stage(call),
        stage => stage,
    }
}

/// The stage in the name of the app that `fly.toml` describes.
fn fly_app_stage(call: ProgramCall<'_>) -> Stage {
    if verbs::matches(call, "-a|--app|-c|--config") {
        return Stage::Unnamed;
    }
    let config = call.file(call.command, "fly.toml").unwrap_or_default();
    let mut settings = config.lines().filter_map(|line| line.split_once('='));
    let app = settings.find(|(key, _)| key.trim() == "app");
    app.map_or(Stage::Unnamed, |(_, name)| Stage::of_name(name))
}
