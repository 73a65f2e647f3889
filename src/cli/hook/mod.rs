//! The hook subcommands: one event in on standard input, at most one JSON object out, exit 0.
//!
//! Hosts let the tool run when a hook crashes or times out. So a panic, a crash, an overrun and an
//! unreadable payload are each turned into a proper reply here.

mod lifecycle;
mod notice;
mod persist;
mod pipeline;
mod slash;
mod watchdog;

use std::any::Any;
use std::env;
use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use self::notice::notify_user;
use crate::host::{Hook, HookRequest};
use crate::model::event::{Event, EventKind};
use crate::model::limits::{MIB, PAYLOAD_BYTES};
use crate::model::verdict::{Decision, Verdict};
use crate::model::wording::excerpt;
use crate::policy::settings::Questions;
use crate::store::debug;
use crate::{git, sys};

/// Answers the event on standard input. `args` are the arguments after the subcommand.
pub fn run(hook: Option<Hook>, args: &[String]) {
    sys::memory::open_arena();
    // A panic's message belongs in the reply; on standard error it would only be noise.
    panic::set_hook(Box::new(|_| {}));
    git::use_hook_deadline();
    let request = read_request(hook, args);
    let verdict = match &request.event {
        Ok(Some(event)) => respond_guarded(event, &request),
        Ok(None) => Verdict::default(),
        Err(cause) => fallback_verdict(&request, cause),
    };
    if let Some(mut reply) = request.reply(&verdict) {
        reply.push('\n');
        debug::log_failure("writing the reply", io::stdout().write_all(reply.as_bytes()));
        std::thread::sleep(request.linger(&verdict));
    }
}

/// Whether standard input holds an event. Copilot starts Claude Code's entries without arguments.
pub fn event_is_waiting() -> bool {
    let stdin = io::stdin();
    !stdin.is_terminal()
        && sys::stdin::is_readable_within(Duration::from_secs(1))
        && stdin.lock().fill_buf().is_ok_and(|start| start.trim_ascii_start().starts_with(b"{"))
}

/// Reads and parses the payload. If either fails, the request holds the cause in place of an event.
fn read_request(hook: Option<Hook>, args: &[String]) -> HookRequest {
    let parsed = read_payload()
        .and_then(|payload| catch_panic(|| HookRequest::read(hook, args, Ok(&payload))));
    parsed.unwrap_or_else(|cause| HookRequest::read(hook, args, Err(cause)))
}

fn read_payload() -> Result<Vec<u8>, String> {
    let mut payload = Vec::with_capacity(8 * 1024);
    let mut stdin = io::stdin().lock();
    let read = stdin.by_ref().take(PAYLOAD_BYTES as u64 + 1).read_to_end(&mut payload);
    read.map_err(|error| format!("its input could not be read ({error})"))?;
    if payload.len() > PAYLOAD_BYTES {
        // Read the rest, because a host that cannot finish writing treats the hook as broken.
        debug::log_failure("draining a large payload", io::copy(&mut stdin, &mut io::sink()));
        return Err(format!("the payload is larger than {} MiB", PAYLOAD_BYTES / MIB));
    }
    Ok(payload)
}

/// Runs the pipeline, with a fallback reply ready in case it panics, crashes or overruns.
fn respond_guarded(event: &Event, request: &HookRequest) -> Verdict {
    let watchdog = watchdog::install(|cause| request.reply(&fallback_verdict(request, cause)));
    catch_panic(|| pipeline::respond(event, request, &watchdog))
        .unwrap_or_else(|cause| fallback_verdict(request, &cause))
}

/// Turns a panic in `work` into a cause for `fallback_verdict`.
fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        format!("of a fault in Patrol itself ({})", excerpt(panic_message(&*payload), 200))
    })
}

fn panic_message(payload: &dyn Any) -> &str {
    match payload.downcast_ref::<String>() {
        Some(message) => message,
        None => payload.downcast_ref::<&str>().copied().unwrap_or_default(),
    }
}

/// The verdict for an event that could not be evaluated. A tool call needs the user's consent, or
/// is blocked if nobody can be asked; any other event only gets a notice.
///
/// `cause` completes a sentence that ends in "because".
fn fallback_verdict(request: &HookRequest, cause: &str) -> Verdict {
    let cause = excerpt(cause, 400);
    let is_before_tool = match &request.event {
        Ok(Some(event)) => matches!(event.kind, EventKind::BeforeTool(_)),
        Ok(None) | Err(_) => request.hook == Some(Hook::Guard),
    };
    let mut verdict = Verdict::default();
    if is_before_tool {
        let reason = format!(
            "Patrol could not judge this call, because {cause}. No rule was checked. Split it into \
             smaller calls; if this keeps happening, run `patrol doctor`."
        );
        verdict.decision = if request.abilities.ask && !is_unattended() {
            Decision::Ask(reason)
        } else {
            Decision::Block(reason)
        };
    } else {
        let line = format!(
            "Patrol skipped an event, because {cause}. If this keeps happening, run `patrol doctor`."
        );
        notify_user(&mut verdict, request.abilities, &line);
    }
    verdict
}

/// Only the variable is looked at, since a fallback must work without reading any file. Whoever set
/// it, all that it does here is turn a question into a refusal.
fn is_unattended() -> bool {
    env::var(Questions::VARIABLE)
        .is_ok_and(|value| Questions::named(&value) == Some(Questions::Unattended))
}
