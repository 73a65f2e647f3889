//! Finds the destruction of containers, virtual machines and clusters. Whatever a
//! restart or a build brings back is not counted as a loss.

use super::call::{ProgramCall, has_part, is_for_tests, listed, sources};
use super::stages::Stage;
use super::subcommands::{COMPOSE, from_subcommand, from_verb};
use super::verbs::{self, Row, harmful, row};
use crate::effects::args::Syntax;
use crate::model::effect::{Effect, EffectKind};
use crate::shell::Command;
use crate::sys::paths::file_name;

const KIND: EffectKind = EffectKind::InfrastructureDestroy;
const RELEASE: &str = "remove a deployed release with its resources";
const MACHINE: &str = "delete a machine or environment with the data in it";
const LIST_INSTEAD: &str = "List what would go, and leave the deleting to the user.";

/// Parts of the names of containers that keep data, which they lose unless it is in a named volume.
const STATEFUL_NAMES: &str = "db database postgres postgresql pg mysql mariadb mongo mongodb mssql \
    clickhouse influxdb elasticsearch minio gitea gitlab jenkins grafana nextcloud wordpress prod production";

#[rustfmt::skip]
fn table(program: &str) -> Option<Row> {
    Some(match program {
        "helm" => row("uninstall|delete|del|un", RELEASE),
        "helmfile" => row("destroy|delete", RELEASE),
        "argocd" => row(
            "not app delete --cascade=false; not app delete-resource --kind=pod; app|appset|proj delete; \
             app delete-resource; app sync --prune", "remove an application or some of its deployed resources"),
        "flux" | "istioctl" => row("uninstall; delete", RELEASE),
        "kubeadm" | "talosctl" | "k0s" | "microk8s" => row(
            "not reset phase preflight; reset; wipe disk", "wipe a cluster's node"),
        "k3s" => row("server --cluster-reset-restore-path", "roll a cluster back to a snapshot"),
        "k3s-uninstall.sh" | "k3s-agent-uninstall.sh" => row("..", "wipe a cluster's node"),
        "velero" => row("backup delete; delete backup", "delete a cluster's backups"),
        "minikube" | "kind" | "k3d" => row("delete; cluster delete|del|rm", "delete a local cluster with its data"),
        "vagrant" | "lando" => row("destroy; snapshot restore", MACHINE),
        "qm" | "pct" => row("destroy|rollback", MACHINE),
        "colima" => row("delete; kubernetes reset", MACHINE),
        "multipass" => row("delete|purge|restore", MACHINE),
        "limactl" => row("delete|remove|rm|factory-reset; disk delete|remove|rm", MACHINE),
        "lxc" | "incus" => row(
            "delete|rm|rebuild|restore; snapshot restore; storage volume delete|rm|restore; \
             storage volume snapshot restore", MACHINE),
        "ddev" => row("not delete images; delete; stop|remove|rm -R|--remove-data", MACHINE),
        "virsh" => row("vol-delete|vol-wipe|pool-delete; undefine --remove-all-storage|--storage; snapshot-revert", MACHINE),
        "VBoxManage" | "vboxmanage" => row(
            "unregistervm|closemedium --delete|--delete-all; snapshot * restore|restorecurrent", MACHINE),
        // With a machine or a user, the rest is a command to run there.
        "orb" | "orbctl" => row("not -m|--machine|-u|--user; delete|rm|reset", MACHINE),
        "tart" => row("delete; prune --entries=vms", MACHINE),
        "distrobox" => row("rm; not -d; assemble rm; assemble -R|--replace", MACHINE),
        "distrobox-rm" => row("..", MACHINE),
        "wsl" => row("--unregister", MACHINE),
        "wslconfig" => row("/u|/unregister", MACHINE),
        _ => return None,
    })
}

pub fn effect(call: ProgramCall<'_>) -> Option<Effect> {
    match call.program {
        "docker" | "podman" | "nerdctl" => docker(call),
        "docker-compose" | "podman-compose" | "sail" => compose(call),
        program => {
            let effect = table(program)?.effect(call, KIND)?;
            if is_test_scope(call) {
                return None;
            }
            Some(effect.instead(LIST_INSTEAD))
        }
    }
}

/// Whether all that the command names, or the namespace or cluster that it is in, is a test's.
fn is_test_scope(call: ProgramCall<'_>) -> bool {
    const OPTIONS: Syntax = Syntax::new(
        "n:p:e:f:",
        "namespace= name= kube-context= context= profile= environment= kubeconfig= timeout= file=",
    );
    const VERBS: &str = "uninstall delete del un destroy purge rm remove reset factory-reset rebuild \
        restore stop sync cluster clusters app appset proj backup disk assemble /u /unregister";
    let args = OPTIONS.parse(call.args);
    if verbs::is_on(&args, "--all") {
        return false;
    }
    let mut scopes =
        args.values("-n --namespace --name --kube-context --context -p --profile -e --environment");
    let mut names = args.operands.iter().filter(|name| !listed(VERBS, name.text)).peekable();
    let is_for_tests = scopes.any(|scope| is_for_tests(scope.text))
        || (names.peek().is_some() && names.all(|name| is_for_tests(name.text)));
    is_for_tests && Stage::of_call(call) != Stage::Production
}

fn docker(call: ProgramCall<'_>) -> Option<Effect> {
    const SUBCOMMANDS: &str =
        "compose volume system stack service swarm machine kube image rm container";
    let from_subcommand = from_verb(call.program, call.args, SUBCOMMANDS)?;
    let (subcommand, args) = from_subcommand.split_first()?;
    let inner = ProgramCall { args, ..call };
    match subcommand.text.as_str() {
        "compose" => compose(inner),
        "rm" => remove_containers(inner),
        "container" if verbs::matches(inner, "rm|remove") => {
            remove_containers(ProgramCall { args: args.get(1..)?, ..call })
        }
        "container" => None,
        _ => docker_resources(ProgramCall { args: from_subcommand, ..call }),
    }
}

/// The removal of volumes, and of other things that all of a machine's projects share.
fn docker_resources(call: ProgramCall<'_>) -> Option<Effect> {
    const VOLUMES: Row = row(
        "volume rm|remove|prune; system prune --volumes; system reset; machine rm|reset; kube down --force",
        "delete volumes with the data in them",
    );
    const SHARED: Row = row(
        "not image prune --filter; system|image prune -a|--all; stack rm|remove|down; service rm|remove; swarm leave -f|--force",
        "remove containers, images or services that other work may rely on",
    );
    let args = Syntax::FLAGS.parse(call.args);
    let names = args.operands.get(2..).unwrap_or_default();
    if !names.is_empty() && names.iter().all(|name| name.known().is_some_and(is_for_tests)) {
        return None;
    }
    let effect = VOLUMES.effect(call, KIND).or_else(|| SHARED.effect(call, KIND))?;
    Some(
        effect.instead("`docker image prune` and `docker builder prune` free space and keep data."),
    )
}

/// `compose down -v`, unless the project, or else each of its files, is named as a test's. A test's
/// file on top of the usual one still belongs to the usual project, and shares its volumes.
fn compose(call: ProgramCall<'_>) -> Option<Effect> {
    const DOWN: Row = row(
        "down|rm -v|--volumes|--volume; up -V|--renew-anon-volumes",
        "delete the project's volumes with their data",
    );
    let from_subcommand = from_verb("compose", call.args, "down rm up")?;
    let global = COMPOSE.parse(&call.args[..call.args.len() - from_subcommand.len()]);
    let mut files = global.values("-f --file").peekable();
    let project = global.value("-p --project-name").map(|name| name.text);
    let is_for_tests = match project.or(call.env("COMPOSE_PROJECT_NAME")) {
        Some(name) => is_for_tests(name),
        None => files.peek().is_some() && files.all(|file| is_for_tests(file_name(file.text))),
    };
    if is_for_tests || verbs::is_idle(call, &global) {
        return None;
    }
    let effect = DOWN.effect(ProgramCall { args: from_subcommand, ..call }, KIND)?;
    Some(effect.instead("Without that option, as in `docker compose down`, they are kept."))
}

/// `docker rm` of a container that keeps data, or of all containers, other projects' too.
fn remove_containers(call: ProgramCall<'_>) -> Option<Effect> {
    let args = Syntax::FLAGS.parse(call.args);
    if verbs::is_idle(call, &args) {
        return None;
    }
    // Podman has an option for it.
    if takes_all_containers(call) || (args.has("-a --all") && !args.has("--filter")) {
        let effect = harmful(KIND, "remove every container on the machine");
        return Some(effect.instead("Name the containers, or select them with `--filter`."));
    }
    let mut names = args.operands.iter().filter_map(|name| name.known());
    let takes_volumes = args.has("-v --volumes");
    let name = names.find(|name| {
        (takes_volumes || keeps_data(name))
            && !is_for_tests(name)
            && !is_started_earlier(name, call)
    })?;
    let harm = format!("remove the container {name}, with any data that is not in a named volume");
    Some(harmful(KIND, &harm).instead("`docker stop` and `docker restart` keep its data."))
}

/// Whether the arguments come from a listing such as `docker ps -aq`.
pub fn takes_all_containers(call: ProgramCall<'_>) -> bool {
    let mut listings =
        call.args.iter().flat_map(sources).filter_map(|id| call.script.commands.get(id));
    listings.any(|command| command.program() == call.program && lists_all(command))
}

fn keeps_data(container: &str) -> bool {
    has_part(container, STATEFUL_NAMES) || container.contains("n8n")
}

/// Whether the line itself has created the container.
fn is_started_earlier(name: &str, call: ProgramCall<'_>) -> bool {
    call.earlier().filter(|(_, earlier)| earlier.program() == call.program).any(|(_, earlier)| {
        let args = Syntax::new("", "name=").parse(earlier.args());
        matches!(args.operand(0), "run" | "create")
            && args.value("--name").is_some_and(|given| given.text == name)
    })
}

/// Whether a docker command lists containers without selecting among them.
fn lists_all(command: &Command) -> bool {
    let args = Syntax::FLAGS.parse(from_subcommand(command.program(), command.args()));
    matches!(args.operand(0), "ps" | "container") && !args.has("-f --filter -l --latest -n --last")
}
