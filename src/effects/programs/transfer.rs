//! Parses the arguments of HTTP clients: where they connect, what they send and what they save.

use super::call::{ProgramCall, listed};
use crate::effects::args::{Arg, ParsedArgs, Syntax};
use crate::effects::http_options::{CURL, WGET};
use crate::sys::paths::file_name;

const POWERSHELL: Syntax = Syntax::new(
    "",
    "Uri= OutFile= InFile= Body= Form= Method= CustomMethod= Headers= ContentType= UserAgent= \
     Authentication= Credential= Token= WebSession= SessionVariable= TimeoutSec= Proxy= \
     ConnectionTimeoutSeconds= OperationTimeoutSeconds= MaximumRedirection= MaximumRetryCount= \
     RetryIntervalSec= StatusCodeVariable= ResponseHeadersVariable= ErrorAction=",
)
.cmdlet();
const HTTPIE: Syntax = Syntax::new(
    "o:a:A:p:P:s:",
    "output= auth= auth-type= cert= cert-key= verify= ssl= session= session-read-only= print= pretty= \
     style= format-options= proxy= timeout= max-redirects= boundary= default-scheme= raw= \
     history-print= response-charset= response-mime= http-version= resolve= interface= unix-socket=",
);
const FETCH: Syntax = Syntax::new(
    "B:c:f:h:i:N:o:S:T:w:",
    "output= bind-address= ca-cert= ca-path= cert= crl= key= no-proxy= referer= user-agent=",
);

/// The families of HTTP clients, by the options that they share.
#[derive(Clone, Copy, PartialEq, Eq)]
enum HttpClient {
    Curl,
    Wget,
    Httpie,
    /// BSD's, which only downloads.
    Fetch,
    PowerShell,
}

/// A command that sends a request to another machine.
pub struct Transfer<'a> {
    client: HttpClient,
    args: ParsedArgs<'a>,
}

impl<'a> Transfer<'a> {
    /// `None` unless the command talks to another machine.
    pub fn of(call: ProgramCall<'a>) -> Option<Self> {
        let (client, syntax) = match call.program {
            "curl" => (HttpClient::Curl, CURL),
            "wget" | "wget2" => (HttpClient::Wget, WGET),
            "http" | "https" | "xh" | "xhs" => (HttpClient::Httpie, HTTPIE),
            "fetch" => (HttpClient::Fetch, FETCH),
            "iwr" | "irm" | "invoke-webrequest" | "invoke-restmethod" => {
                (HttpClient::PowerShell, POWERSHELL)
            }
            _ => return None,
        };
        let transfer = Self { client, args: syntax.parse(call.args) };
        if transfer.urls().all(is_loopback)
            || transfer.args.has("--help --offline --unix-socket --abstract-unix-socket")
            // With these, xh only prints the command for curl.
            || transfer.args.has("--curl --curl-long")
        {
            return None;
        }
        Some(transfer)
    }

    pub fn urls(&self) -> impl Iterator<Item = &'a str> {
        // HTTPie's further operands are the request's fields.
        let max_urls = if self.client == HttpClient::Httpie { 1 } else { usize::MAX };
        let candidates = self.args.operands.iter().copied().chain(self.args.values("--url --Uri"));
        candidates.map(|arg| arg.text).filter(|text| !is_method(text)).take(max_urls)
    }

    /// Whether the request's method is another than `GET` or `HEAD`.
    pub fn may_change_something(&self) -> bool {
        !matches!(self.method().as_str(), "GET" | "HEAD")
    }

    /// The request's method, in upper case.
    pub fn method(&self) -> String {
        let named = match self.client {
            HttpClient::Curl => self.args.value("-X --request"),
            HttpClient::Wget => self.args.value("--method"),
            HttpClient::Fetch => None,
            HttpClient::PowerShell => self.args.value("--Method --CustomMethod"),
            HttpClient::Httpie => {
                self.args.operands.first().copied().filter(|arg| is_method(arg.text))
            }
        };
        match named {
            Some(method) => method.text.to_uppercase(),
            None if self.client == HttpClient::Curl && self.args.has("-T --upload-file") => {
                "PUT".to_owned()
            }
            None if !self.has_data() || self.args.has("-G --get") => "GET".to_owned(),
            None => "POST".to_owned(),
        }
    }

    fn has_data(&self) -> bool {
        let is_httpie = self.client == HttpClient::Httpie && !self.args.has("--raw");
        self.body().iter().any(|value| !(is_httpie && is_header_or_query(value.text)))
    }

    /// The files that the response is saved in; none if it is printed.
    pub fn saved(&self) -> Vec<String> {
        let (output_options, directory_options) = match self.client {
            HttpClient::Curl => ("-o --output", "--output-dir"),
            HttpClient::Wget => ("-O --output-document", "-P --directory-prefix"),
            HttpClient::Httpie | HttpClient::Fetch | HttpClient::PowerShell => {
                ("-o --output --OutFile", "")
            }
        };
        let mut names: Vec<&str> = self.args.values(output_options).map(|name| name.text).collect();
        if names.is_empty() && self.names_file_after_url() {
            names.extend(self.urls().filter_map(|url| file_name(url).split('?').next()));
        }
        names.retain(|name| !matches!(*name, "-" | "/dev/stdout"));
        match self.args.value(directory_options) {
            Some(directory) => {
                names.iter().map(|name| format!("{}/{name}", directory.text)).collect()
            }
            None => names.into_iter().map(String::from).collect(),
        }
    }

    fn names_file_after_url(&self) -> bool {
        match self.client {
            HttpClient::Curl => self.args.has("-O --remote-name"),
            HttpClient::Wget | HttpClient::Fetch => true,
            HttpClient::Httpie | HttpClient::PowerShell => self.args.has("-d --download"),
        }
    }

    /// The values that make up the request's body.
    pub fn body(&self) -> Vec<Arg<'a>> {
        let body_options = match self.client {
            HttpClient::Curl => {
                "-d --data --data-ascii --data-binary --data-raw --data-urlencode --json -F --form \
                 --form-string"
            }
            HttpClient::Wget => "--post-data --body-data",
            HttpClient::PowerShell => "--Body --Form",
            HttpClient::Fetch => return Vec::new(),
            HttpClient::Httpie => {
                let fields = self.args.operands.iter().skip(1).copied();
                return fields.chain(self.args.values("--raw")).collect();
            }
        };
        self.args.values(body_options).collect()
    }

    /// The files that are sent, with `-` for standard input.
    pub fn uploads(&self) -> Vec<&'a str> {
        let upload_options = match self.client {
            HttpClient::Curl => "-T --upload-file",
            _ => "--post-file --body-file --InFile",
        };
        let mut files: Vec<&str> = self.args.values(upload_options).map(|file| file.text).collect();
        files.extend(self.body().into_iter().filter_map(|value| attached_file(value.text)));
        // HTTPie sends its standard input without being asked to.
        if self.client == HttpClient::Httpie {
            files.push("-");
        }
        files
    }
}

/// Whether a word is an HTTP method, such as the `POST` in `http POST example.com`.
fn is_method(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_uppercase())
        || listed("get head post put patch delete options", &word.to_lowercase())
}

/// HTTPie's `Name:value` and `name==value`, as opposed to `name=value`, `name:=json` and `name@file`.
fn is_header_or_query(item: &str) -> bool {
    let Some(index) = item.find([':', '=', '@']) else { return false };
    let separator = &item[index..];
    separator.starts_with("==") || (separator.starts_with(':') && !separator.starts_with(":="))
}

/// The file in a body value such as `@file`, `name=@file;type=…`, `name@file` or `name=<file`.
fn attached_file(value: &str) -> Option<&str> {
    let (name, file) = value.split_once(['@', '<'])?;
    // In `to=a@b.c` and `{"to": "a@b.c"}` the `@` is a part of the data.
    if name.trim_end_matches('=').contains(['=', '"', ' ']) {
        return None;
    }
    file.split(';').next()
}

/// Whether a URL or host name means this machine.
pub fn is_loopback(url: &str) -> bool {
    let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
    let address = authority.rsplit('@').next().unwrap_or_default();
    let host = address.split(':').next().unwrap_or_default();
    matches!(host, "" | "localhost" | "0.0.0.0")
        || host.ends_with(".localhost")
        || address.starts_with("[::1]")
        || host.parse::<std::net::Ipv4Addr>().is_ok_and(|ip| ip.is_loopback())
}
