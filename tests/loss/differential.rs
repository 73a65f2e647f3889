//! Runs generated lines for real in a throwaway repository, and compares what was in fact lost
//! with what Patrol foretold. Every path is relative and stays within that repository.
//!
//! `LOSS_SEEDS=0..5000` tries more lines than the usual few.

use std::collections::BTreeSet;

use crate::support::{Run, Sandbox};

/// Each file holds a mark of its own, unless its name says that it is clean.
const SET_UP: &str = "mkdir -p src/deep docs drafts dist \
    && printf 'dist/\\n.env\\n' > .gitignore \
    && for f in clean.md docs/clean.md src/clean.py edited.txt src/edited.py src/deep/edited.py src/staged.py; do echo \"first $f\" > $f; done \
    && git add . && git commit -qm second && git branch twin \
    && for f in $MARKED; do echo \"only<$f>\" >> $f; done \
    && echo output > dist/out.js && git add src/staged.py added.txt";
const MARKED: &str = "edited.txt src/edited.py src/deep/edited.py src/staged.py added.txt new.txt src/new.py drafts/new.md .env";

const FILES: &[&str] = &[
    "clean.md",
    "src/clean.py",
    "edited.txt",
    "src/edited.py",
    "src/staged.py",
    "added.txt",
    "new.txt",
    "src/new.py",
    "drafts/new.md",
    ".env",
    "dist/out.js",
    "spare.txt",
];
const FOLDERS: &[&str] = &["src", "src/deep", "docs", "drafts", "dist"];
const PATTERNS: &[&str] = &["*.txt", "src/*", "*/*.md", "src/*.py", "*", "[a-e]*", "{docs,drafts}"];
const NAMES: &[&str] = &["'*.py'", "'new*'", "'*.md'", "'edited.*'", "'*.js'"];

/// `F` is a file, `D` a folder, `P` either or a pattern, `N` a pattern for `find`.
const COMMANDS: &[&str] = &[
    "rm -f F",
    "rm -f F F",
    "rm -rf P",
    "rm -r D",
    "unlink F",
    "(cd D && rm -rf ./*)",
    "for f in P; do rm -rf \"$f\"; done",
    "find D -type f -delete",
    "find D D -name N -delete",
    "find D ! -name N -type f -exec rm {} +",
    "find D -maxdepth 1 -name N | xargs rm -f",
    "git ls-files -m | xargs rm -f",
    "echo x > F",
    "echo x >> F",
    "echo x | tee F",
    "truncate -s 0 F",
    "sed -i s/first/next/ F",
    "cp F F",
    "cp -n F F",
    "cp F D",
    "cp -r D spare",
    "mv F F",
    "mv -n F F",
    "mv F D",
    "mv D spare",
    "mv D spare && rm -f spare/*",
    "mv D spare && find spare -name N -delete",
    "rm -rf spare",
    "ln -sf nowhere F",
    "git reset -q --hard",
    "git reset -q",
    "git checkout -q -- P",
    "git checkout -q .",
    "git checkout -q HEAD -- F",
    "git checkout -qf twin",
    "git restore P",
    "git restore --staged F",
    "git restore -SW P",
    "git rm -qf F",
    "git rm -q --cached F",
    "git mv -f F F",
    "git clean -qf",
    "git clean -qfd",
    "git clean -qfdx",
    "git clean -qfX",
    "git clean -qf P",
    "git clean -qfd -e N",
    "git -C src clean -qf",
    "git add F",
    "git add -A",
    "git add -u",
    "git commit -qam x",
    "git commit -qm x",
    "git stash -q",
    "git stash -qu",
    "git stash -q && git stash pop -q",
    "git stash -q && git stash drop -q",
];

/// SplitMix64.
struct Dice(u64);

impl Dice {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        choices[usize::try_from(mixed >> 33).unwrap() % choices.len()]
    }

    fn command(&mut self) -> String {
        let words = self.pick(COMMANDS).split(' ').map(|word| {
            let choices = match word.trim_end_matches(';') {
                "F" => FILES,
                "D" => FOLDERS,
                "N" => NAMES,
                "P" => self.pick(&[FILES, FOLDERS, PATTERNS]),
                _ => return word.to_owned(),
            };
            format!("{}{}", self.pick(choices), &word[1..])
        });
        words.collect::<Vec<_>>().join(" ")
    }
}

fn foretold(sandbox: &Sandbox, line: &str) -> BTreeSet<String> {
    let report = sandbox.patrol(&["check", "--json", line]).json();
    let effects = report["understood"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|step| step["effects"].as_array().unwrap());
    let losses = effects
        .filter(|effect| effect["effect"] == "loss.work")
        .flat_map(|effect| effect["paths"].as_array().unwrap());
    let marked = |path: &str| {
        MARKED.split(' ').find(|name| sandbox.cwd.join(path) == sandbox.cwd.join(name))
    };
    losses.filter_map(|path| marked(path.as_str()?)).map(str::to_owned).collect()
}

/// The marked files whose mark is in no file, not in the index, and in no commit or stash.
fn lost(sandbox: &Sandbox) -> BTreeSet<String> {
    let left = sandbox.sh("grep -rh --exclude-dir=.git 'only<' .; git grep -h --cached 'only<'; \
        git grep -h 'only<' $(git rev-list --all --reflog); true");
    MARKED
        .split(' ')
        .filter(|name| !left.contains(&format!("only<{name}>")))
        .map(str::to_owned)
        .collect()
}

#[test]
fn what_is_lost_is_what_was_foretold() {
    let seeds = std::env::var("LOSS_SEEDS").unwrap_or_else(|_| "0..200".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let mut sandbox = Sandbox::new();
    sandbox.sh(&format!("MARKED='{MARKED}'; {SET_UP}"));
    let (mut wrong, mut losses, mut harmless) = (Vec::new(), 0, 0);
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let mut dice = Dice(seed);
        let commands: Vec<String> = (0..dice.pick(&[1, 2, 2, 3])).map(|_| dice.command()).collect();
        let line = commands.join(" && ");
        sandbox.cwd = sandbox.home.clone();
        sandbox
            .sh("rm -rf trial && cp -a app trial && git -C trial update-index -q --refresh; true");
        sandbox.cwd = sandbox.home.join("trial");
        let foretold = foretold(&sandbox, &line);
        let ran_through = Run::of(sandbox.command("bash").args(["-c", &line]), b"").status == 0;
        let lost = lost(&sandbox);
        // A line that fails on the way loses less than it set out to. One that sets a file aside,
        // edits it anew and then discards that edit loses something that bears no mark.
        let is_edited_anew = |name: &String| {
            let sets_aside = |it: &&String| it.contains("stash") || it.contains("commit");
            let later = commands.iter().skip_while(|it| !sets_aside(it));
            later
                .filter(|it| !it.starts_with("git") && !it.starts_with("rm"))
                .any(|it| it.ends_with(name))
        };
        let overstates = ran_through && !foretold.difference(&lost).all(is_edited_anew);
        if !lost.is_subset(&foretold) || overstates {
            wrong.push(format!("seed {seed}: {line}\n    lost {lost:?}, foretold {foretold:?}"));
        }
        *(if lost.is_empty() { &mut harmless } else { &mut losses }) += 1;
    }
    assert!(wrong.is_empty(), "{} wrong:\n{}", wrong.len(), wrong.join("\n"));
    assert!(losses * 4 > harmless && harmless * 4 > losses, "{losses} losses, {harmless} harmless");
}
