//! A rule's own test cases.

use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Examples {
    /// Actions on which the rule must fire.
    pub fires: Vec<Example>,
    /// Actions on which it must stay quiet.
    pub passes: Vec<Example>,
}

pub type Example = serde_json::Value;
