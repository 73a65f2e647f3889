use serde_json::{Value, json};

use crate::support::Sandbox;
use crate::{Quality, project};

fn chosen(sandbox: &Sandbox, agent: &str) -> Value {
    let reply = sandbox
        .before("Agent", &json!({ "subagent_type": agent, "description": "d", "prompt": "p" }));
    assert_eq!(reply.decision(), "pass");
    reply.0["hookSpecificOutput"]["updatedInput"]["model"].clone()
}

#[test]
fn the_table_chooses_unless_the_call_does_or_the_agent_is_unknown() {
    let sandbox = project();
    sandbox.succeeds(&["rules", "add", "agent-models"]);
    for (agent, model) in [
        ("oh-my-claudecode:architect", "opus"),
        ("build-fixer", "sonnet"),
        ("executor-low", "haiku"),
    ] {
        assert_eq!(chosen(&sandbox, agent), model);
    }
    for agent in ["general-purpose", "Explore", "other:architect"] {
        assert_eq!(chosen(&sandbox, agent), Value::Null);
    }
    sandbox
        .before("Agent", &json!({ "subagent_type": "architect", "model": "haiku" }))
        .assert_silent();
}

#[test]
fn settings_set_remap_and_withhold_models() {
    let mut sandbox = project();
    sandbox.succeeds(&["rules", "add", "agent-models", "--repo"]);
    sandbox.write(".claude/omc.jsonc", r#"{ // The team's.
        "agents": { "codeReviewer": { "model": "claude-haiku-4-5" }, "planner": { "model": "inherit" },
                    "critic": { "model": "us.vendor.big-v1:0" } },
        "routing": { "modelAliases": { "haiku": "sonnet" } } }"#);
    let users =
        r#"{ "agents": { "codeReviewer": { "model": "opus" }, "mine": { "model": "Opus" } } }"#;
    sandbox.write("~/.config/claude-omc/config.jsonc", users);
    sandbox.start("startup").assert("pass", "cannot name the model `us.vendor.big-v1:0`");
    let agents = ["quality-reviewer", "mine", "writer", "planner", "critic"];
    assert_eq!(
        json!(agents.map(|it| chosen(&sandbox, it))),
        json!(["haiku", "opus", "sonnet", null, null])
    );
    sandbox.set_env("OMC_MODEL_ALIAS_HAIKU", "opus");
    assert_eq!(chosen(&sandbox, "writer"), "opus");
    sandbox.set_env("CLAUDE_CODE_USE_BEDROCK", "1");
    assert_eq!(chosen(&sandbox, "writer"), Value::Null);
}

#[test]
fn an_alias_works_without_the_template_and_force_inherit_ends_it() {
    let sandbox = project();
    let settings = |force| json!({ "routing": { "modelAliases": { "haiku": "sonnet" }, "forceInherit": force } });
    sandbox.write(".claude/omc.jsonc", settings(false).to_string());
    assert_eq!(
        json!(["writer", "architect"].map(|it| chosen(&sandbox, it))),
        json!(["sonnet", null])
    );
    sandbox.write(".claude/omc.jsonc", settings(true).to_string());
    assert_eq!(chosen(&sandbox, "writer"), Value::Null);
}
