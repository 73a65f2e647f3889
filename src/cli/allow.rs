//! `patrol allow`: the user's answer to a question that could not be put to them.

use anyhow::{Context, Result};
use chrono::Utc;

use super::layout;
use super::output::{Exit, Output};
use crate::engine::ALLOWANCE;
use crate::model::wording::excerpt;
use crate::session::{Session, directory};

/// Let one refused action through, by the code in its refusal
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patrol allow K7M2PQ")]
pub struct Args {
    code: String,
    /// The session that was refused [default: whichever has this code]
    #[arg(long, value_name = "ID")]
    session: Option<String>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Exit> {
    let code = args.code.trim().to_uppercase();
    let all = || directory::all().into_iter().map(|(id, _)| id).collect();
    let ids: Vec<String> = args.session.clone().map_or_else(all, |id| vec![id]);
    let has_code = |session: &Session| session.state().questions.iter().any(|it| it.code == code);
    let unknown = || {
        format!(
            "no refusal has the code `{}`; copy it from the agent's last refusal. A rule at level \
             block gives none, and cannot be allowed",
            excerpt(&code, 40)
        )
    };
    let session = ids.iter().map(|id| Session::open(id)).find(has_code).with_context(unknown)?;
    let (summary, saved) = session.update(|state| {
        let question = state.questions.iter_mut().find(|question| question.code == code);
        let open = question.filter(|question| question.used.is_none());
        let summary = open.map(|question| {
            question.allowed = Some(Utc::now().timestamp_millis());
            question.summary.clone()
        });
        (summary, Vec::new())
    });
    saved.context("cannot store the allowance")?;
    let summary = summary
        .with_context(|| format!("the code {code} has been used; wait for a new refusal"))?;
    layout::paragraph(
        out,
        &format!("Allowed once, within {} minutes: {summary}", ALLOWANCE.as_secs() / 60),
    );
    out.line("Tell the agent to repeat that call.");
    Ok(Exit::Fine)
}
