//! What this session has done so far, kept in a scratch folder that concurrent hooks share.
//!
//! The folder holds four kinds of file, chosen so that a hook does not slow down as the session grows:
//!
//! - the bounded `SessionState`, which is read from the last line of its file;
//! - lists, such as the files that were edited, which are only appended to;
//! - marks: one empty file for each fact that is looked up, such as "this path was read";
//! - notes: JSON values that other modules keep under a name of their choice.

pub mod delivery;
pub mod directory;
pub mod records;
pub mod state;
mod storage;

use std::cell::{OnceCell, RefCell, RefMut};
use std::io;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use self::directory::STATE_FILE;
use self::records::{Mark, Record, ShellRun, ToolInput, Violation};
use self::state::{Mode, SessionState};
use self::storage::Storage;
use crate::model::hash;
use crate::model::limits::COMMAND_BYTES;
use crate::store::debug;
use crate::store::redact::redact;

const READS_FILE: &str = "reads";
const SHOWN_FILE: &str = "shown";
const EDITS_FILE: &str = "edits";
const TOOLS_FILE: &str = "tools";
const INPUTS_FILE: &str = "inputs-v1.jsonl";
const PROMPTS_FILE: &str = "prompts.jsonl";
const BASH_HISTORY_FILE: &str = "bash_history";
const RUNS_FILE: &str = "runs.jsonl";
const VIOLATIONS_FILE: &str = "violations.jsonl";
const MODE_FILE: &str = "mode";
const PROBE_FILE: &str = "probe";

pub struct Session {
    pub id: String,
    storage: Storage,
    cached_state: OnceCell<StoredState>,
    /// The state of a dry run. It bypasses `storage`, because a replay of many events cannot
    /// afford to serialize the state after each one.
    in_memory_state: Option<RefCell<SessionState>>,
    assumed_edits: RefCell<Vec<AssumedEdit>>,
}

/// The state, and the line of its file that it was read from.
#[derive(Default)]
struct StoredState {
    line: Vec<u8>,
    state: SessionState,
}

/// An edit in a dry run, which has no timeline.
pub struct AssumedEdit {
    pub turn: u32,
    pub path: PathBuf,
}

impl Session {
    /// Opens the session with this id. The disk is not touched until something is read or written.
    pub fn open(id: &str) -> Self {
        Self {
            id: id.to_owned(),
            storage: Storage::on_disk(directory::folder_of(id)),
            cached_state: OnceCell::new(),
            in_memory_state: None,
            assumed_edits: RefCell::default(),
        }
    }

    /// A session that leaves no trace, for dry runs.
    pub fn in_memory() -> Self {
        Self {
            id: "dry-run".into(),
            storage: Storage::in_memory(),
            cached_state: OnceCell::new(),
            in_memory_state: Some(RefCell::default()),
            assumed_edits: RefCell::default(),
        }
    }

    /// The session's folder, created if need be and checked to be the user's own.
    pub fn folder(&self) -> io::Result<&Path> {
        self.storage.writable_folder()
    }

    /// The state, read without the lock on first use and then cached. A later `update` does not
    /// change the cached copy.
    pub fn state(&self) -> &SessionState {
        &self.cached_state.get_or_init(|| self.read_state()).state
    }

    /// Drops the cached state, for a caller that evaluates many events with one `Session`.
    pub fn refresh(&mut self) {
        self.cached_state.take();
    }

    fn read_state(&self) -> StoredState {
        if let Some(state) = &self.in_memory_state {
            return StoredState { line: Vec::new(), state: state.borrow().clone() };
        }
        let stored = self.storage.last_line(STATE_FILE, |line| {
            let state = match self.cached_state.get() {
                // Most hooks read the same line twice, the second time under the lock.
                Some(cached) if cached.line == line => cached.state.clone(),
                _ => serde_json::from_slice(line).ok()?,
            };
            Some(StoredState { line: line.to_vec(), state })
        });
        stored.unwrap_or_default()
    }

    /// Changes the state under the session's lock, and stores the records that `change` returns.
    ///
    /// Returns the value from `change`, and whether saving worked. If the folder is unusable,
    /// `change` still runs, on a blank state.
    pub fn update<T>(
        &self,
        change: impl FnOnce(&mut SessionState) -> (T, Vec<Record>),
    ) -> (T, io::Result<()>) {
        let lock = self.storage.lock();
        let mut state = self.read_state().state;
        let (value, records) = change(&mut state);
        let saved = match lock {
            Ok(_lock) => self.save(state, &records),
            Err(error) => {
                for record in &records {
                    self.mark_lost(record);
                }
                Err(error)
            }
        };
        (value, saved)
    }

    /// Like `update`, for a change that adds no records.
    pub fn update_state<T>(
        &self,
        change: impl FnOnce(&mut SessionState) -> T,
    ) -> (T, io::Result<()>) {
        self.update(|state| (change(state), Vec::new()))
    }

    /// Saves all that it can, and returns the first error.
    fn save(&self, mut state: SessionState, records: &[Record]) -> io::Result<()> {
        let mut records_saved = Ok(());
        for record in records {
            if let Err(error) = self.save_record(record, &mut state) {
                self.mark_lost(record);
                records_saved = records_saved.and(Err(error));
            }
        }
        if let Some(in_memory_state) = &self.in_memory_state {
            in_memory_state.replace(state);
        } else {
            self.storage.supersede_last_line(STATE_FILE, &serde_json::to_string(&state)?)?;
        }
        records_saved
    }

    /// For a note that could not be written: puts its earlier content aside, which would otherwise
    /// pass for the latest. Renaming a file works on a full disk too.
    fn mark_lost(&self, record: &Record) {
        if let Record::Note { name, content: Some(_) } = record {
            let renamed = self.storage.rename(name, &lost_file(name));
            debug::log_failure("putting an outdated note aside", renamed);
        }
    }

    /// Whether the latest version of a note could not be stored.
    pub fn has_lost_note(&self, name: &str) -> bool {
        self.storage.exists(&lost_file(name)) && self.note::<IgnoredAny>(name).is_none()
    }

    /// Fails if a note could not be stored now.
    pub fn check_writable(&self) -> io::Result<()> {
        self.storage.write(PROBE_FILE, "probe")?;
        self.storage.remove(PROBE_FILE)
    }

    /// Writes one record, and updates the counters and offsets that `state` keeps about it.
    fn save_record(&self, record: &Record, state: &mut SessionState) -> io::Result<()> {
        let storage = &self.storage;
        match record {
            Record::Read(path) => {
                state.reads += 1;
                self.set_mark(Mark::Read(path))?;
                storage.append(READS_FILE, &records::encode_path(path))?;
            }
            Record::Known(path) => {
                self.set_mark(Mark::Read(path))?;
            }
            Record::Shown(paths) if paths.is_empty() => {}
            Record::Shown(paths) => {
                let lines: Vec<String> =
                    paths.iter().map(|path| records::encode_path(path)).collect();
                storage.append(SHOWN_FILE, &lines.join("\n"))?;
            }
            Record::Edited(path) => {
                state.edits += 1;
                storage.append(EDITS_FILE, &records::encode_path(path))?;
            }
            Record::Created(path) => {
                self.set_mark(Mark::Created(path))?;
            }
            Record::Used(tool) => {
                let is_first_use = self.set_mark(Mark::Used(tool))?;
                if is_first_use {
                    storage.append(TOOLS_FILE, &records::encode_line(tool))?;
                }
            }
            Record::Input(input) => {
                storage.append(INPUTS_FILE, &serde_json::to_string(input)?)?;
            }
            Record::Prompt(text) => {
                let line = serde_json::to_string(&redact(kept_part(text)))?;
                let file_length = storage.append(PROMPTS_FILE, &line)?;
                let length_with_newline = line.len() as u64 + 1;
                state.turn.prompt_offset = Some(file_length - length_with_newline);
            }
            Record::Ran(run) => {
                let run =
                    ShellRun { line: redact(kept_part(&run.line)), cwd: run.cwd.clone(), ..*run };
                storage.append(BASH_HISTORY_FILE, &run.line.replace('\n', r"\n"))?;
                storage.append(RUNS_FILE, &serde_json::to_string(&run)?)?;
            }
            Record::Violation(violation) => {
                state.violations += 1;
                storage.append(VIOLATIONS_FILE, &serde_json::to_string(violation)?)?;
            }
            Record::Note { name, content: Some(content) } => storage.write(name, content)?,
            Record::Note { name, content: None } => storage.remove(name)?,
        }
        Ok(())
    }

    /// Returns whether the mark is new.
    fn set_mark(&self, mark: Mark) -> io::Result<bool> {
        self.storage.touch(&mark_file(mark))
    }

    pub fn has(&self, mark: Mark) -> bool {
        self.storage.exists(&mark_file(mark))
    }

    /// Whether the agent has read the file or created it, and so knows what is in it.
    pub fn knows_content_of(&self, path: &Path) -> bool {
        self.has(Mark::Read(path)) || self.has(Mark::Created(path))
    }

    /// Whether the agent was shown a part of the file. This reads a whole list.
    pub fn was_shown(&self, path: &Path) -> bool {
        let wanted = records::encode_path(path);
        self.storage.read(SHOWN_FILE).lines().any(|line| line == wanted)
    }

    pub fn files_read(&self) -> Vec<PathBuf> {
        self.storage.read(READS_FILE).lines().map(records::decode_path).collect()
    }

    /// The files that the agent's tools and commands have named in an edit.
    pub fn files_edited(&self) -> Vec<PathBuf> {
        self.storage.read(EDITS_FILE).lines().map(records::decode_path).collect()
    }

    pub fn is_dry_run(&self) -> bool {
        self.in_memory_state.is_some()
    }

    /// In a dry run: the edits that its calls have spelled out, oldest first.
    pub fn assumed_edits(&self) -> RefMut<'_, Vec<AssumedEdit>> {
        self.assumed_edits.borrow_mut()
    }

    pub fn tools_used(&self) -> Vec<String> {
        self.storage.read(TOOLS_FILE).lines().map(records::decode_line).collect()
    }

    pub fn tool_inputs(&self) -> Vec<ToolInput> {
        let inputs = self.storage.read(INPUTS_FILE);
        inputs.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }

    /// The prompt that began this turn, redacted.
    pub fn prompt(&self) -> Option<String> {
        self.prompt_at(self.state().turn.prompt_offset?)
    }

    /// The prompt at one of the offsets that `Turn` holds.
    pub fn prompt_at(&self, offset: u64) -> Option<String> {
        let prompts = self.storage.read_from(PROMPTS_FILE, offset);
        serde_json::from_str(prompts.lines().next()?).ok()
    }

    /// Whether any shell line that ran satisfies `predicate`. The latest are tried first.
    pub fn any_run(&self, predicate: impl FnMut(ShellRun) -> bool) -> bool {
        let runs = self.storage.read(RUNS_FILE);
        runs.lines().rev().filter_map(|line| serde_json::from_str(line).ok()).any(predicate)
    }

    pub fn violations(&self) -> Vec<Violation> {
        let violations = self.storage.read(VIOLATIONS_FILE);
        violations.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }

    pub fn mode(&self) -> Mode {
        match self.storage.read(MODE_FILE).trim() {
            "on" => Mode::On,
            "off" => Mode::Off,
            _ => Mode::Auto,
        }
    }

    pub fn set_mode(&self, mode: Mode) -> io::Result<()> {
        match mode {
            Mode::Auto => self.storage.remove(MODE_FILE),
            Mode::On | Mode::Off => self.storage.write(MODE_FILE, &format!("{}\n", mode.name())),
        }
    }

    /// Reads a note; `None` if it is missing or damaged. The name may include one subfolder, as in
    /// `checked/0123`.
    pub fn note<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        serde_json::from_str(&self.storage.read(name)).ok()
    }

    /// Writes a note at once, without the session's lock. Inside `update`, use `Record::note`.
    pub fn put_note(&self, name: &str, value: &impl Serialize) -> io::Result<()> {
        self.storage.write(name, &serde_json::to_string(value)?)
    }
}

fn lost_file(note_name: &str) -> String {
    format!("{note_name}.lost")
}

/// A prompt or a line is kept as far as a command is read.
fn kept_part(text: &str) -> &str {
    &text[..text.floor_char_boundary(COMMAND_BYTES)]
}

fn mark_file(mark: Mark) -> String {
    format!("marks/{:016x}", hash::key(mark))
}

/// The session in which a hook last ran for this project, leaving out the one with `excluded_id`.
pub fn latest_in(project: &Path, excluded_id: Option<&str>) -> Option<Session> {
    // `directory::all` sorts by file time, which is coarse. Among its first few sessions, the
    // time in the state decides.
    const CANDIDATES: usize = 4;
    directory::all()
        .into_iter()
        .filter(|(id, _)| Some(id.as_str()) != excluded_id)
        .map(|(id, _)| Session::open(&id))
        .filter(|session| session.state().project_root() == project)
        .take(CANDIDATES)
        .max_by_key(|session| session.state().last_active)
}
