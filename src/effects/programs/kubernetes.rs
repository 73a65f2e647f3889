//! Finds the deletion of Kubernetes resources. What a controller brings back is not counted as a loss.

use super::call::{ProgramCall, has_part, is_for_tests, listed};
use super::stages::Stage;
use super::subcommands::KUBECTL;
use super::verbs::{self, harmful};
use crate::effects::args::{Arg, ParsedArgs};
use crate::model::effect::{Effect, EffectKind};
use crate::sys::paths::file_name;

/// Kinds of Kubernetes resource that a controller recreates, or that hold nothing.
const TRANSIENT_KINDS: &str = "po pod pods job jobs rs replicaset replicasets ev event events lease \
    leases csr certificaterequest certificaterequests ep endpoints";

/// Kinds that belong to no namespace, so that `--namespace` says nothing about them.
const CLUSTER_WIDE_KINDS: &str =
    "ns namespace namespaces pv persistentvolume persistentvolumes crd crds node nodes";

const DRAIN: &str = "evict every pod from a node, with the data that it keeps there";
const DRY_RUN_INSTEAD: &str = "`--dry-run=client` shows what would go.";

pub fn effect(call: ProgramCall<'_>) -> Option<Effect> {
    match call.program {
        "oc" if verbs::matches(call, "adm drain|prune") => openshift_admin(call),
        "kubectl" | "oc" | "k" | "kubectl.sh" => kubectl(call),
        _ => None,
    }
}

fn kubectl(call: ProgramCall<'_>) -> Option<Effect> {
    let args = KUBECTL.parse(call.args);
    if verbs::is_idle(call, &args) {
        return None;
    }
    let has = |names| verbs::is_on(&args, names);
    let (verb, targets) = args.operands_from("delete apply replace drain scale").split_first()?;
    let is_production = Stage::of_call(call) == Stage::Production;
    let harm = match verb.text {
        "delete" if has("--all -A --all-namespaces") && !has("--field-selector -l --selector") => {
            "delete all resources of a kind"
        }
        "delete"
            if deletes_durable(&args, targets)
                && (is_production || !are_for_tests(&args, targets)) =>
        {
            "delete resources that the cluster does not bring back"
        }
        "delete" if is_production && has("--force") => {
            "end a production workload without letting it save its state"
        }
        "apply" if has("--prune") => "delete the resources that the manifests leave out",
        "replace" if has("--force") => "delete resources before making them anew",
        "drain" => DRAIN,
        "scale" if scales_to_zero(&args) && is_production => {
            "stop every pod of a production workload"
        }
        _ => return None,
    };
    Some(harmful(EffectKind::InfrastructureDestroy, harm).instead(DRY_RUN_INSTEAD))
}

fn openshift_admin(call: ProgramCall<'_>) -> Option<Effect> {
    let (harm, instead) = if verbs::matches(call, "adm drain") {
        (DRAIN, DRY_RUN_INSTEAD)
    } else if verbs::matches(call, "adm prune images --confirm") {
        (
            "delete images from the cluster's registry",
            "Without `--confirm`, it lists what would go.",
        )
    } else {
        return None;
    };
    Some(harmful(EffectKind::InfrastructureDestroy, harm).instead(instead))
}

fn scales_to_zero(args: &ParsedArgs<'_>) -> bool {
    args.value("--replicas").is_some_and(|replicas| replicas.text == "0")
}

/// Whether the namespace, or each name in `KIND NAME…`, is a test's.
fn are_for_tests(args: &ParsedArgs<'_>, targets: &[Arg<'_>]) -> bool {
    let names = targets.get(1..).unwrap_or_default();
    let is_in_test_namespace =
        args.value("-n --namespace").is_some_and(|namespace| is_for_tests(namespace.text));
    let is_cluster_wide = targets.first().is_some_and(|kind| listed(CLUSTER_WIDE_KINDS, kind.text));
    (is_in_test_namespace && !is_cluster_wide)
        || (!names.is_empty() && names.iter().all(|name| is_for_tests(name.text)))
}

/// Whether a `kubectl delete` names something that the cluster would not recreate. A manifest is
/// judged by its file name.
fn deletes_durable(args: &ParsedArgs<'_>, targets: &[Arg<'_>]) -> bool {
    let mut manifests = args.values("-f --filename -k --kustomize");
    if manifests.any(|manifest| !has_part(file_name(manifest.text), "job pod test debug tmp")) {
        return true;
    }
    // Kinds are given as in `delete pods,deployments.apps web`, or in `delete pod/a service/b`.
    let qualified_names =
        targets.iter().skip(1).map(|name| name.text).filter(|name| name.contains('/'));
    let kinds = targets.first().map_or("", |kinds| kinds.text);
    kinds
        .split(',')
        .chain(qualified_names)
        .filter_map(|resource| resource.split(['/', '.']).next())
        .any(|kind| !kind.is_empty() && !listed(TRANSIENT_KINDS, &kind.to_lowercase()))
}
