//! The stand-in model: an HTTP server on loopback that follows scripts and records requests.

use std::collections::{HashMap, VecDeque};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::Value;

use super::clients::Client;
use super::script::{Role, Step, say};
use super::wire;

pub struct Model {
    pub url: String,
    state: Arc<Mutex<State>>,
}

struct State {
    client: Client,
    project: PathBuf,
    scripts: HashMap<Role, VecDeque<Step>>,
    requests: Vec<Request>,
    replies: u32,
}

#[derive(Debug, Clone)]
pub struct Request {
    pub role: Role,
    pub body: Value,
}

impl Request {
    /// All the text of the conversation, without the system prompt and the tools.
    pub fn conversation(&self) -> String {
        text_of(self.messages())
    }

    /// What the model was told since it last spoke: a prompt, or a tool's result and any context.
    pub fn news(&self) -> String {
        let by_model = |message: &Value| {
            matches!(message["role"].as_str(), Some("assistant" | "model"))
                || matches!(message["type"].as_str(), Some("function_call" | "custom_tool_call"))
        };
        let messages = self.messages();
        text_of(&messages[messages.iter().rposition(by_model).map_or(0, |last| last + 1)..])
    }

    fn messages(&self) -> &[Value] {
        let list =
            ["messages", "input", "contents"].iter().find_map(|key| self.body[key].as_array());
        list.map_or(&[], Vec::as_slice)
    }

    fn role(head: &str, body: &Value) -> Role {
        let tools = body["tools"].as_array().map_or(&[][..], Vec::as_slice);
        if tools.iter().any(|tool| tool["name"] == "StructuredOutput") {
            Role::Reviewer
        } else if tools.is_empty() {
            Role::Housekeeping
        } else if head.contains("x-claude-code-agent-id:") {
            Role::Subagent
        } else {
            Role::Main
        }
    }
}

fn text_of<'a>(values: impl IntoIterator<Item = &'a Value>) -> String {
    let text = |value: &Value| match value {
        Value::String(text) => format!("{text}\n"),
        Value::Array(items) => text_of(items),
        Value::Object(fields) => text_of(fields.values()),
        _ => String::new(),
    };
    values.into_iter().map(text).collect()
}

impl Model {
    pub fn start(client: Client, project: &Path) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (project, scripts) = (project.to_owned(), HashMap::new());
        let state = State { client, project, scripts, requests: Vec::new(), replies: 0 };
        let state = Arc::new(Mutex::new(state));
        let shared = Arc::clone(&state);
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = Arc::clone(&shared);
                thread::spawn(move || serve(&stream, &state));
            }
        });
        Self { url, state }
    }

    pub fn script(&self, role: Role, steps: impl IntoIterator<Item = Step>) {
        self.state.lock().unwrap().scripts.insert(role, steps.into_iter().collect());
    }

    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.state.lock().unwrap().requests)
    }
}

fn serve(mut stream: &TcpStream, state: &Mutex<State>) -> io::Result<()> {
    let mut reader = BufReader::new(stream);
    let mut head = String::new();
    while reader.read_line(&mut head)? > "\r\n".len() {}
    let head = head.to_lowercase();
    let body = serde_json::from_slice(&read_body(&head, &mut reader)?).unwrap_or_default();
    let (status, reply) = if wire::asks_for_completion(&head) {
        state.lock().unwrap().answer(Request { role: Request::role(&head, &body), body })
    } else {
        (404, "{}".into())
    };
    let kind = if status == 200 { "text/event-stream" } else { "application/json" };
    let headers = format!("content-type: {kind}\r\ncontent-length: {}", reply.len());
    write!(stream, "HTTP/1.1 {status} Scripted\r\n{headers}\r\nconnection: close\r\n\r\n{reply}")
}

fn read_body(head: &str, reader: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let length = head.lines().find_map(|line| line.strip_prefix("content-length:"));
    let mut body = Vec::new();
    reader
        .take(length.map_or(0, |length| length.trim().parse().unwrap()))
        .read_to_end(&mut body)?;
    Ok(body)
}

impl State {
    fn answer(&mut self, request: Request) -> (u16, String) {
        let step = self.scripts.get_mut(&request.role).and_then(VecDeque::pop_front);
        self.replies += 1;
        let id = format!("call_{}", self.replies);
        let step = step.unwrap_or_else(|| say("done"));
        let reply = wire::reply(self.client, step, &id, &request.body["model"], &self.project);
        self.requests.push(request);
        reply
    }
}
