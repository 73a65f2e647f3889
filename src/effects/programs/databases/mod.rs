//! Database clients, and the reset commands of frameworks.

mod clients;
mod code;
mod resets;
mod sql;
mod sql_tokens;

use super::call::Call;
use super::verbs::harmful;
use crate::model::effect::{Effect, EffectKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Extent {
    Rows,
    Table,
    Schema,
    Database,
}

/// One way in which a command loses data.
#[derive(Debug)]
struct Damage {
    /// Completes "It would".
    harm: String,
    extent: Extent,
    /// What it hits is named as a test's or as scratch.
    disposable: bool,
}

impl Damage {
    fn new(extent: Extent, harm: impl Into<String>) -> Self {
        Self { harm: harm.into(), extent, disposable: false }
    }

    fn wipe(harm: impl Into<String>) -> Self {
        Self::new(Extent::Rows, harm)
    }

    fn disposable_if(self, disposable: bool) -> Self {
        Self { disposable: self.disposable || disposable, ..self }
    }
}

/// Every drop is a `database.drop`. Any damage to data that is not disposable is a `database.wipe`.
pub fn effects(call: Call<'_>) -> Vec<Effect> {
    let mut damage = clients::damage(call);
    damage.extend(resets::damage(call));
    damage.extend(code::inline(call));
    let drop = damage.iter().find(|it| it.extent != Extent::Rows);
    let drop = drop.map(|it| harmful(EffectKind::DatabaseDrop, &it.harm));
    let wipe = damage.iter().find(|it| !it.disposable).map(|it| {
        harmful(EffectKind::DatabaseWipe, &it.harm).instead(
            "Change only the rows you mean, work on a test database, or leave this to the user.",
        )
    });
    drop.into_iter().chain(wipe).collect()
}
