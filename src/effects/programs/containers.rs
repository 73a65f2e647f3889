//! Containers, virtual machines and Kubernetes. What a restart or a build brings back is no loss.

use super::call::{Call, file_name, has_part, is_for_tests, listed, sources};
use super::subcommands::{COMPOSE, KUBECTL, from_subcommand};
use super::verbs::{self, Row, harmful, row};
use crate::effects::args::Syntax;
use crate::model::effect::{Effect, EffectKind};

const KIND: EffectKind = EffectKind::InfrastructureDestroy;
const RELEASE: &str = "remove a deployed release with its resources";
const MACHINE: &str = "delete a machine or environment with the data in it";
const LOOK: &str = "List what would go, and leave the deleting to the user.";

/// Kinds that a controller makes again, or that hold nothing.
const PASSING_KINDS: &str = "po pod pods job jobs rs replicaset replicasets ev event events lease \
    leases csr certificaterequest certificaterequests ep endpoints";

#[rustfmt::skip]
fn table(program: &str) -> Option<Row> {
    Some(match program {
        "helm" => row("uninstall|delete|del|un", RELEASE),
        "helmfile" => row("destroy|delete", RELEASE),
        "argocd" => row("app|appset|proj delete", RELEASE),
        "flux" | "istioctl" => row("uninstall; delete", RELEASE),
        "kubeadm" | "talosctl" => row("reset", "wipe a cluster's node"),
        "velero" => row("backup delete; delete backup", "delete a cluster's backups"),
        "minikube" | "kind" | "k3d" => row("delete; cluster delete|rm", "delete a local cluster with its data"),
        "vagrant" | "lando" => row("destroy", MACHINE),
        "colima" | "limactl" | "multipass" | "lxc" | "incus" | "ddev" => row("delete|purge", MACHINE),
        "virsh" => row("vol-delete|vol-wipe|pool-delete; undefine --remove-all-storage", MACHINE),
        "VBoxManage" | "vboxmanage" => row("unregistervm --delete", MACHINE),
        "wsl" => row("--unregister", MACHINE),
        _ => return None,
    })
}

pub fn effect(call: Call<'_>) -> Option<Effect> {
    match call.program {
        "docker" | "podman" | "nerdctl" => {
            let (subcommand, args) = from_subcommand(call.program, call.args).split_first()?;
            match subcommand.text.as_str() {
                "compose" => compose(Call { args, ..call }),
                "volume" | "system" | "stack" | "service" | "swarm" | "machine" => engine(call),
                "rm" | "container" => all_containers(Call { args, ..call }, &subcommand.text),
                _ => None,
            }
        }
        "docker-compose" | "podman-compose" | "sail" => compose(call),
        "kubectl" | "oc" | "k" | "kubectl.sh" => kubectl(call),
        "microk8s" | "k3s" | "k0s" => {
            let (_, args) = call.args.split_first().filter(|(first, _)| first.text == "kubectl")?;
            kubectl(Call { args, ..call })
        }
        program => {
            let found = table(program)?.effect(call, KIND)?;
            (!is_test_scope(call)).then(|| found.instead(LOOK))
        }
    }
}

/// Whether the release, cluster or namespace is named as a test's, and nothing as production.
fn is_test_scope(call: Call<'_>) -> bool {
    call.texts().any(is_for_tests) && !names_production(call)
}

fn names_production(call: Call<'_>) -> bool {
    call.texts().any(|word| has_part(word, "prod production"))
}

fn engine(call: Call<'_>) -> Option<Effect> {
    const VOLUMES: Row = row(
        "volume rm|remove|prune; system prune --volumes; system reset; machine rm|reset",
        "delete volumes with the data in them",
    );
    const SHARED: Row = row(
        "system prune -a|--all; stack rm|remove|down; service rm|remove; swarm leave -f|--force",
        "remove containers, images or services that other work may rely on",
    );
    let args = Syntax::FLAGS.parse(from_subcommand(call.program, call.args));
    let names = args.operands.get(2..).unwrap_or_default();
    if !names.is_empty() && names.iter().all(|name| name.known().is_some_and(is_for_tests)) {
        return None;
    }
    let found = VOLUMES.effect(call, KIND).or_else(|| SHARED.effect(call, KIND))?;
    Some(found.instead("`docker image prune` and `docker builder prune` free space and keep data."))
}

fn compose(call: Call<'_>) -> Option<Effect> {
    let global = COMPOSE.until_operand().parse(call.args);
    let args = &call.args[global.operands.first().filter(|it| it.text == "down")?.index..];
    let project = global.value("-p --project-name").or(global.value("-f --file"));
    if project.is_some_and(|it| is_for_tests(file_name(it.text))) || verbs::is_idle(call, &global) {
        return None;
    }
    let down = row("down -v|--volumes|--volume", "delete the project's volumes with their data");
    Some(down.effect(Call { args, ..call }, KIND)?.instead("Without `-v`, `down` keeps them."))
}

/// `docker rm $(docker ps -aq)`, which takes other projects' containers too.
fn all_containers(call: Call<'_>, subcommand: &str) -> Option<Effect> {
    (subcommand == "rm" || verbs::matches(call, "rm|remove")).then_some(())?;
    let mut lists =
        call.args.iter().flat_map(sources).filter_map(|id| call.script.commands.get(id));
    let is_all = lists.any(|list| {
        let args = Syntax::FLAGS.parse(from_subcommand(list.program(), list.args()));
        list.program() == call.program
            && matches!(args.operand(0), "ps" | "container")
            && !args.has("-f --filter -l --latest -n --last")
    });
    let found = is_all.then(|| harmful(KIND, "remove every container on the machine"))?;
    Some(found.instead("Name the containers, or select them with `--filter`."))
}

fn kubectl(call: Call<'_>) -> Option<Effect> {
    let args = KUBECTL.parse(call.args);
    let has = |names| verbs::is_on(&args, names);
    let harm = match args.operand(0) {
        _ if verbs::is_idle(call, &args) => return None,
        "delete" if has("--all -A --all-namespaces") && !has("--field-selector -l --selector") => {
            "delete all resources of a kind"
        }
        "delete" => {
            let names = args.operands.get(2..).unwrap_or_default();
            let is_scratch = !names.is_empty() && names.iter().all(|it| is_for_tests(it.text));
            (!is_scratch || names_production(call)).then_some(())?;
            let is_lasting = |name: &str| !has_part(file_name(name), "job pod test debug tmp");
            let mut manifests = args.values("-f --filename -k --kustomize");
            let typed = names.iter().filter(|it| it.text.contains('/'));
            let kinds = args.operand(1).split(',').chain(typed.map(|it| it.text));
            let mut kinds = kinds.filter_map(|kind| kind.split(['/', '.']).next());
            let lasts =
                |kind: &str| !kind.is_empty() && !listed(PASSING_KINDS, &kind.to_lowercase());
            (manifests.any(|it| is_lasting(it.text)) || kinds.any(lasts)).then_some(())?;
            "delete resources that the cluster does not bring back"
        }
        "apply" if has("--prune") => "delete the resources that the manifests leave out",
        "replace" if has("--force") => "delete resources before making them anew",
        "drain" => "evict every pod from a node, with the data that it keeps there",
        "scale"
            if args.value("--replicas").is_some_and(|it| it.text == "0")
                && names_production(call) =>
        {
            "stop every pod of a production workload"
        }
        _ => return None,
    };
    Some(harmful(KIND, harm).instead("`--dry-run=client` shows what would go."))
}
