//! Tells an event's second delivery, by a plugin and by settings say, from a new event.

use std::mem::discriminant;

use crate::engine::Scene;
use crate::model::event::Delivery;
use crate::model::hash;
use crate::session::state::{Delivered, Millis, State, push_bounded};

/// More events than a host has under way at once.
const MOST_IDS: usize = 80;
const MOST_WITHOUT_ID: usize = 12;
/// A host starts an event's hooks together, or one right after the other.
const MOMENT: Millis = 5_000;

/// The same for both deliveries of one event.
pub fn key(scene: &Scene) -> Option<u64> {
    let (Delivery::Id(text) | Delivery::Likeness(text)) = scene.event.delivery.as_ref()?;
    Some(hash::key((text, discriminant(&scene.event.kind), scene.agent())))
}

/// Notes the delivery, and returns whether the event had arrived before.
pub fn is_repeat(scene: &Scene, route: u64, state: &mut State) -> bool {
    let Some(key) = key(scene) else { return false };
    if let Some(Delivery::Id(_)) = scene.event.delivery {
        let seen = state.seen.contains(&short(key));
        if !seen {
            push_bounded(&mut state.seen, short(key), MOST_IDS);
        }
        return seen;
    }
    // Both deliveries started at about the same time, however long their checks then took.
    let now = scene.millis();
    state.deliveries.retain(|Delivered(_, at, _)| (now - at).abs() < MOMENT);
    let mut alike = state.deliveries.iter_mut().filter(|Delivered(other, ..)| *other == key);
    if let Some(Delivered(_, _, routes)) = alike.find(|it| !it.2.contains(&short(route))) {
        routes.push(short(route));
        return true;
    }
    push_bounded(&mut state.deliveries, Delivered(key, now, vec![short(route)]), MOST_WITHOUT_ID);
    false
}

/// Keeps the state's line short.
fn short(key: u64) -> u32 {
    u32::try_from((key ^ (key >> 32)) & u64::from(u32::MAX)).unwrap_or_default()
}
