//! The plain data that every other module speaks in. It imports nothing from the rest of Patrol.

pub mod effect;
pub mod event;
pub mod limits;
pub mod verdict;
pub mod wording;
