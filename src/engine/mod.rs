//! Turns an event, the policy and the facts into a verdict and the state changes that follow.

pub mod loss;
