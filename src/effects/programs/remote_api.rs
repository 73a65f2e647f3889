//! Finds the requests that delete something, or change its safeguards, through another machine's
//! HTTP API. What an API does is known only from the request's method, path and body.

use super::call::{ProgramCall, has_part, is_for_tests, listed};
use super::forges::VISIBILITY;
use super::stages::Stage;
use super::transfer::{Transfer, is_loopback};
use super::verbs::harmful;
use crate::model::effect::{Effect, EffectKind};
use crate::model::wording::excerpt;
use crate::shell::Place;
use crate::sys::paths;

const MAX_URL_LENGTH: usize = 100;

/// Collections whose items are cheap to make again, or are the caller's own marks on something else.
const MINOR_COLLECTIONS: &str = "comments reactions labels assignees requested_reviewers reviews \
    cache caches artifacts subscription starred following lock session sessions logout scroll _pit";
/// The last segments with which a `POST` deletes.
const DELETING_ACTIONS: &str =
    "delete destroy terminate wipe _delete_by_query batchDelete bulk_delete bulk-delete delete_all";
const ROTATING_ACTIONS: &str = "rotate regenerate revoke roll";
const CREDENTIALS: &str =
    "key keys apikey apikeys token tokens secret secrets credential credentials";
/// Public services that only echo or fake a request.
const ECHO_HOSTS: &str = "httpbin.org postman-echo.com jsonplaceholder.typicode.com reqres.in \
    dummyjson.com host.docker.internal";

pub struct ApiRequest<'a> {
    /// In upper case.
    pub method: &'a str,
    pub url: &'a str,
    pub body: &'a str,
}

impl ApiRequest<'_> {
    pub fn effect(&self) -> Option<Effect> {
        if matches!(self.method, "GET" | "HEAD" | "OPTIONS") {
            return None;
        }
        let address = self.url.split(['?', '#']).next().unwrap_or_default();
        let segments: Vec<&str> = address.split('/').filter(|part| !part.is_empty()).collect();
        if let Some(harm) = self.repository_override(&segments) {
            return Some(
                harmful(EffectKind::GithubOverride, harm).instead("Leave this to the user."),
            );
        }
        // The query and anything before `@` may hold credentials, so neither is shown.
        let shown = excerpt(address.rsplit('@').next().unwrap_or_default(), MAX_URL_LENGTH);
        let action = segments.last()?.rsplit([':', '.']).next()?;
        if listed(ROTATING_ACTIONS, action) && has_part(address, CREDENTIALS) {
            let harm = format!("replace or revoke a credential at {shown}");
            return Some(harmful(EffectKind::KeyRotate, &harm).instead("Leave this to the user."));
        }
        let deletes = if self.method == "DELETE" {
            !names_minor_item(&segments)
        } else {
            listed(DELETING_ACTIONS, action) || has_deleting_mutation(self.body)
        };
        if !deletes {
            return None;
        }
        let effect =
            harmful(EffectKind::InfrastructureDestroy, &format!("delete something at {shown}"));
        Some(
            effect.instead(
                "Show the user what would go with a `GET`, and leave the deleting to them.",
            ),
        )
    }

    /// The harm of a request to GitHub's or GitLab's API that changes a repository's safeguards.
    fn repository_override(&self, segments: &[&str]) -> Option<&'static str> {
        const PROTECTION: &str = "change the rules that protect a branch";
        if self.body.contains("mutation") && self.body.contains("BranchProtectionRule(") {
            return Some(PROTECTION);
        }
        let start = segments.iter().position(|segment| listed("repos projects", segment))?;
        let changes_visibility =
            ["private=", "private\":", "visibility"].iter().any(|key| self.body.contains(key));
        match &segments[start..] {
            path if path
                .iter()
                .any(|part| listed("protection rulesets protected_branches", part)) =>
            {
                Some(PROTECTION)
            }
            ["repos", _, _] if changes_visibility => Some(VISIBILITY),
            ["repos", _, _, "transfer"] => Some("hand the repository to another owner"),
            _ => None,
        }
    }
}

fn names_minor_item(segments: &[&str]) -> bool {
    let is_branch = segments.windows(2).any(|pair| pair == ["refs", "heads"]);
    is_branch || segments.iter().rev().take(2).any(|segment| listed(MINOR_COLLECTIONS, segment))
}

/// Whether a GraphQL request calls a mutation such as `volumeDelete(…)` or `deleteProject(…)`.
fn has_deleting_mutation(body: &str) -> bool {
    let Some((_, mutation)) = body.split_once("mutation") else { return false };
    let Some((_, mutation)) = mutation.split_once('{') else { return false };
    let Some((before_last_call, _)) = mutation.rsplit_once('(') else { return false };
    before_last_call.split('(').any(|before_call| {
        let name = before_call.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next();
        let name = name.unwrap_or_default().to_lowercase();
        ["delete", "destroy", "terminate"].iter().any(|verb| name.contains(verb))
            && !["comment", "review", "reaction", "label", "item"]
                .iter()
                .any(|minor| name.contains(minor))
    })
}

pub fn effect(call: ProgramCall<'_>) -> Option<Effect> {
    let transfer = Transfer::of(call)?;
    let method = transfer.method();
    let mut body: Vec<String> = transfer.body().iter().map(|part| part.text.to_owned()).collect();
    body.extend(call.script.input_of(call.id));
    let body = body.join("\n");
    let mut urls = transfer.urls().filter(|url| is_live_service(url, call));
    urls.find_map(|url| ApiRequest { method: &method, url, body: &body }.effect())
}

/// Whether `url` may lead to something that matters. An unknown host may.
fn is_live_service(url: &str, call: ProgramCall<'_>) -> bool {
    let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
    let (authority, path) = rest.split_once('/').unwrap_or((rest, ""));
    let host =
        authority.rsplit('@').next().unwrap_or_default().split(':').next().unwrap_or_default();
    let Some((without_suffix, suffix)) = host.rsplit_once('.') else {
        // A bare name in a container is another service of the same Compose project.
        let is_neighbour = call.command.place == Place::Container;
        let is_url = url.contains(['/', '$']);
        return is_url
            && !is_loopback(url)
            && !is_neighbour
            && Stage::of_name(host) != Stage::Rehearsal;
    };
    let is_trial = is_loopback(url)
        || listed(ECHO_HOSTS, host)
        || suffix == "test"
        || has_part(without_suffix, "sandbox test testing");
    !is_trial && !is_for_tests(paths::file_name(path))
}
