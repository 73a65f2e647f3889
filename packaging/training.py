#!/usr/bin/env python3
"""A made-up session that shows the compiler and the linker which of Patrol's code runs most.

It has the mix of a real session: many calls that no rule objects to, and a few that are refused.
Whatever it leaves out still works, but is compiled to be small and not fast. The agent's commands
reach Patrol as text, and none of them is run.

`packaging/training.py BINARY` checks that a binary still answers as the session expects.
"""

import json
import os
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path

MODULES = 1500
TEMPLATES = [
    "banned-code",
    "conventional-commits",
    "file-size",
    "frozen-migrations",
    "lock-files",
    "no-force-push",
    "no-debug-output",
    "no-new-suppressions",
    "npm-only",
    "reminder-per-prompt",
    "test-before-push",
]

PROMPTS = [
    "Add paging to the list of orders",
    "The totals are wrong when a discount applies. Find out why, and fix it.",
    "Looks good, go on",
]
# Patrol can tell what these change, which is nothing.
READING_LINES = [
    "ls -la src/part1",
    "git status",
    "git log -5 --format='%h %s' -- src",
    "git diff HEAD~1 -- src/part2 | head -100",
    "cat package.json",
    "sed -n '1,40p' src/part3/module3.ts",
    "grep -rn 'total' src/part4 --include='*.ts' | wc -l",
    "cd src/part5 && tail -n 20 module5.ts",
    "find src/part6 -name '*.ts' 2>/dev/null | sort | head",
    'echo "on $(git branch --show-current) in $PWD"; git stash list || true',
    'for file in src/part7/module7.ts package.json; do wc -l "$file"; done',
]
OTHER_LINES = [
    "npm run build 2>&1 | tail -30",
    "npx tsc --noEmit && npx eslint src",
    "CI=1 python3 -m pytest -q tests",
    "cargo check --workspace",
    "./scripts/generate.sh --all",
    "mkdir -p out && cp package.json out/ && rm -f out/old.json",
    "node -e 'console.log(require(\"./package.json\").name)'",
    "cat > out/notes.md <<'EOF'\n# Notes\nEOF",
    "gh pr view --json title",
    "curl -s https://example.com/health",
    "docker compose ps",
]
REFUSED_LINES = [
    "git push -f origin HEAD:main",
    "git checkout -- .",
    "rm -rf drafts",
    "psql -c 'drop table orders'",
]


class TrainingError(Exception):
    """Patrol did not answer as it should, so the profile would describe the wrong work."""


def module_path(number: int) -> str:
    return f"src/part{number % 50}/module{number}.ts"


def module_text(number: int) -> str:
    function = "export function total{}(lines: Line[]) {{\n  return sum(lines, {});\n}}\n"
    return "".join(function.format(index, number) for index in range(30))


class Session:
    """A scratch home with one project, and the events of an agent that works there."""

    def __init__(self, patrol: Sequence[str | Path], scratch: Path) -> None:
        self.patrol = patrol
        self.project = scratch / "home/shop"
        self.id = str(uuid.uuid4())
        self.transcript: list[str] = []
        self.environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(scratch / "home"),
            "PATROL_STATE_DIR": str(scratch / "state"),
            "PATROL_MANAGED_DIR": str(scratch / "managed"),
            "GIT_CONFIG_NOSYSTEM": "1",
        }
        (scratch / "state").mkdir()

    def write(self, name: str, text: str) -> None:
        (self.project / name).parent.mkdir(parents=True, exist_ok=True)
        (self.project / name).write_text(text)

    def run(self, *words: str | Path, stdin: str = "") -> str:
        done = subprocess.run(
            words,
            input=stdin,
            cwd=self.project,
            env=self.environment,
            capture_output=True,
            text=True,
        )
        if done.returncode != 0:
            command = " ".join(map(str, words))
            raise TrainingError(f"`{command}` failed: {done.stdout}{done.stderr}")
        return done.stdout

    def commit(self, message: str) -> None:
        self.run("git", "add", "--all", "--", ".", ":!drafts", ":!README.md")
        self.run("git", "commit", "--quiet", "--message", message)

    def send(self, hook: str, event: str, **fields: object) -> str:
        payload = {
            "session_id": self.id,
            "transcript_path": str(self.project.parent / "transcript.jsonl"),
            "cwd": str(self.project),
            "permission_mode": "default",
            "hook_event_name": event,
        }
        return self.run(*self.patrol, hook, stdin=json.dumps(payload | fields))

    def prompt(self, text: str) -> None:
        self.send("prompt", "UserPromptSubmit", prompt=text, prompt_id=str(uuid.uuid4()))
        self.add_to_transcript("user", text)

    def add_to_transcript(self, role: str, content: object) -> None:
        message = {"role": role, "content": content}
        line = {"type": role, "sessionId": self.id, "cwd": str(self.project), "message": message}
        self.transcript.append(json.dumps(line | {"timestamp": "2026-01-01T00:00:00Z"}))

    def call(
        self,
        tool: str,
        tool_input: dict[str, str],
        output: str = "src/part1/module1.ts\nsrc/part2/module2.ts\n",
        effect: Callable[[], None] = lambda: None,
    ) -> bool:
        """Sends the events of one call. Returns whether Patrol let it run."""
        call_id = f"toolu_{uuid.uuid4().hex}"
        call = {"tool_name": tool, "tool_input": tool_input, "tool_use_id": call_id}
        if "permissionDecision" in self.send("guard", "PreToolUse", **call):
            return False
        effect()
        response = {"stdout": output, "stderr": "", "interrupted": False}
        self.send("track", "PostToolUse", **call, tool_response=response, duration_ms=5)
        use = {"type": "tool_use", "id": call_id, "name": tool, "input": tool_input}
        self.add_to_transcript("assistant", [use])
        self.add_to_transcript(
            "user", [{"type": "tool_result", "tool_use_id": call_id, "content": output}]
        )
        return True

    def shell(self, line: str) -> bool:
        return self.call("Bash", {"command": line, "description": "Look around"})

    def edit(self, name: str, old: str, new: str) -> bool:
        path = self.project / name
        self.call("Read", {"file_path": str(path)})
        return self.call(
            "Edit",
            {"file_path": str(path), "old_string": old, "new_string": new},
            effect=lambda: self.write(name, path.read_text().replace(old, new)),
        )


def set_up(session: Session) -> None:
    for number in range(MODULES):
        session.write(module_path(number), module_text(number))
    scripts = {"build": "tsc", "test": "vitest run"}
    session.write("package.json", json.dumps({"name": "shop", "scripts": scripts}))
    session.write("README.md", "# Shop\n")
    session.write(".gitignore", "out/\n")
    session.write("../.gitconfig", "[user]\nname = Training\nemail = training@example.com\n")
    session.run("git", "init", "--quiet", "--initial-branch", "main")
    session.run(*session.patrol, "rules", "add", "--repo", *TEMPLATES)
    personal_triggers = [
        {"type": "bash_command", "match": r"terraform\s+(apply|destroy)"},
        {"type": "command", "is": "helm upgrade", "without": "--dry-run"},
        {"type": "tool_use", "tool": "mcp__billing__*"},
        {"type": "keyword", "match": ["hotfix", "in production"]},
    ]
    rules = [
        {"id": f"mine-{index}", "message": "Ask me first.", "trigger": trigger}
        for index, trigger in enumerate(personal_triggers * 5)
    ]
    session.write("../.patrol/my-rules.json", json.dumps({"rules": rules}, indent=2))
    reminder = "---\nwhen:\n  hook: PreToolUse\n  toolName: Write\n---\nKeep files small.\n"
    session.write(".patrol/reminders/small-files.md", reminder)
    session.write(".patrol/deny-list.project.txt", "*.pem\nvendor/**\n")
    session.run("git", "add", "README.md")
    session.commit("feat: start")
    session.run("git", "switch", "--quiet", "--create", "paging")
    # The user's own work, which the refused lines would lose.
    session.write("README.md", "# Shop\n\nIt sells things.\n")
    session.write("drafts/plan.md", "Paging comes first.\n")


def work_one_turn(session: Session, turn: int) -> None:
    session.prompt(PROMPTS[turn % len(PROMPTS)])
    for line in READING_LINES:
        if not session.shell(line):
            raise TrainingError(f"`{line}` was refused")
    session.call("Grep", {"pattern": "total", "path": "src"})
    for number in range(4 * turn, 4 * turn + 4):
        session.edit(module_path(number), "function total7(", "function subtotal(")
    new_file, text = f"src/pages/page{turn}.ts", module_text(turn)
    written = {"file_path": str(session.project / new_file), "content": text}
    session.call("Write", written, effect=lambda: session.write(new_file, text))
    for line in OTHER_LINES[turn % 3 :: 3]:
        session.shell(line)
    session.call("Bash", {"command": "npm test"}, "      Tests  12 passed (12)\n")

    refused = REFUSED_LINES[turn % len(REFUSED_LINES)]
    if session.shell(refused):
        raise TrainingError(f"`{refused}` was not refused")
    start = "export function total9("
    session.edit(module_path(turn), start, f"console.log(1);\n{start}")
    if turn % 4 == 0:
        commit = {"command": "git add src && git commit -m 'feat: add paging'"}
        if not session.call("Bash", commit, effect=lambda: session.commit("feat: add paging")):
            raise TrainingError(f"the commit of turn {turn} was refused")
    session.send("stop", "Stop", stop_hook_active=False, last_assistant_message="The tests pass.")


def look_back(session: Session) -> None:
    session.write("../transcript.jsonl", "\n".join(session.transcript) + "\n")
    for arguments in [
        "changes",
        "diff",
        "report",
        "report --html -",
        "undo --turn --dry-run",
        "ci --base main",
        "replay ../transcript.jsonl",
    ]:
        if not session.run(*session.patrol, *arguments.split()):
            raise TrainingError(f"`patrol {arguments}` printed nothing")


def train(patrol: Sequence[str | Path], turns: int) -> None:
    """`patrol` is the words that start Patrol."""
    with tempfile.TemporaryDirectory() as scratch:
        session = Session(patrol, Path(scratch).resolve())
        set_up(session)
        session.send("session-start", "SessionStart", source="startup")
        for turn in range(turns):
            work_one_turn(session, turn)
        session.shell("\n".join(OTHER_LINES * 20))
        look_back(session)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: packaging/training.py BINARY")
    try:
        train([Path(sys.argv[1]).resolve()], turns=len(REFUSED_LINES))
    except (OSError, TrainingError) as error:
        sys.exit(f"training.py: {error}")
    print("ok: the training session")
