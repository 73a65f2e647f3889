//! Turns an event, the policy and the facts into a verdict and the session's next state.
//!
//! An event passes through four stages, and only the last one needs the session's lock:
//! `Reading` (what the action does), `triggered` (which rules it concerns), `judge` (which of those
//! are unmet) and `settle` (what is said, and what is remembered). Nothing here writes or prints.

mod activity;
mod commands;
pub mod evidence;
mod finding;
mod judge;
pub mod loss;
mod message;
mod protect;
mod reach;
mod reading;
mod requirements;
mod ruling;
mod runners;
mod scene;
mod triggers;
mod turn_files;

pub use finding::{Finding, Standing};
pub use judge::{Judgement, judge};
pub use message::action;
pub use reach::Tier;
pub use reading::Reading;
pub use ruling::{ALLOWANCE, Ruled, Ruling, settle};
pub use scene::Scene;
pub use triggers::{Triggered, triggered};
