//! Reads the arguments of HTTP clients: where they connect, what they send and what they save.

use super::call::{Call, file_name};
use crate::effects::args::{Arg, Args, Syntax};

const CURL: Syntax = Syntax::new(
    "A:b:c:C:d:D:e:E:F:H:K:m:o:P:Q:r:t:T:u:U:w:x:X:y:Y:z:",
    "data= data-ascii= data-binary= data-raw= data-urlencode= json= form= form-string= \
     upload-file= header= output= output-dir= request= user= user-agent= referer= cookie= \
     cookie-jar= dump-header= write-out= proxy= noproxy= proto= proto-redir= retry= retry-delay= \
     retry-max-time= max-time= connect-timeout= max-redirs= cacert= capath= cert= key= config= \
     netrc-file= resolve= url= unix-socket= limit-rate= oauth2-bearer= range= interface=",
);
const WGET: Syntax = Syntax::new(
    "O:o:a:P:t:T:w:U:e:i:",
    "output-document= output-file= directory-prefix= post-data= post-file= body-data= body-file= \
     header= method= tries= timeout= user-agent= user= password=",
);
const POWERSHELL: Syntax =
    Syntax::new("", "Uri= OutFile= InFile= Body= Method= Headers=").single_dash();
const HTTPIE: Syntax = Syntax::new("o:a:", "output= auth= cert= cert-key= verify= session=");

pub struct Transfer<'a> {
    program: &'a str,
    args: Args<'a>,
}

impl<'a> Transfer<'a> {
    /// `None` unless the command talks to another machine.
    pub fn of(call: Call<'a>) -> Option<Self> {
        let (program, syntax) = match call.program {
            "curl" => ("curl", CURL),
            "wget" | "wget2" => ("wget", WGET),
            "http" | "https" | "xh" | "xhs" | "fetch" => ("http", HTTPIE),
            "iwr" | "irm" | "invoke-webrequest" | "invoke-restmethod" => ("iwr", POWERSHELL),
            _ => return None,
        };
        let transfer = Self { program, args: syntax.parse(call.args) };
        let is_remote = transfer.urls().any(|url| !is_loopback(url));
        (is_remote && !transfer.args.has("--help --unix-socket")).then_some(transfer)
    }

    pub fn urls(&self) -> impl Iterator<Item = &'a str> {
        let all = self.args.operands.iter().copied().chain(self.args.values("--url --Uri"));
        let is_method = |text: &&str| text.bytes().all(|byte| byte.is_ascii_uppercase());
        // HTTPie's further operands are the request's fields.
        let most = if self.program == "http" { 1 } else { usize::MAX };
        all.map(|url| url.text).filter(move |text| !is_method(text)).take(most)
    }

    /// The files that the answer is saved in; none if it is printed.
    pub fn saved(&self) -> Vec<String> {
        let (output, folder, by_url) = match self.program {
            "curl" => ("-o --output", "--output-dir", self.args.has("-O --remote-name")),
            "wget" => ("-O --output-document", "-P --directory-prefix", true),
            _ => ("-o --output --OutFile", "", self.args.has("-d --download")),
        };
        let mut names: Vec<&str> = self.args.values(output).map(|name| name.text).collect();
        if names.is_empty() && by_url {
            names.extend(self.urls().filter_map(|url| file_name(url).split('?').next()));
        }
        let folder = self.args.value(folder).map_or(String::new(), |it| format!("{}/", it.text));
        names.retain(|name| !matches!(*name, "-" | "/dev/stdout"));
        names.iter().map(|name| format!("{folder}{name}")).collect()
    }

    /// The values that make up the request's body.
    pub fn body(&self) -> Vec<Arg<'a>> {
        let names = match self.program {
            "curl" => {
                "-d --data --data-ascii --data-binary --data-raw --data-urlencode --json -F --form"
            }
            "wget" => "--post-data --body-data",
            "iwr" => "--Body",
            _ => return self.args.operands.iter().skip(1).copied().collect(),
        };
        self.args.values(names).collect()
    }

    /// The files that are sent, with `-` for standard input.
    pub fn uploads(&self) -> Vec<&'a str> {
        let whole = match self.program {
            "curl" => "-T --upload-file",
            _ => "--post-file --body-file --InFile",
        };
        // `@file`, `name=@file;type=…`, `name@file` and `name=<file`.
        let attached = self.body().into_iter().filter_map(|value| {
            let (name, file) = value.text.split_once(['@', '<'])?;
            let is_name = !name.trim_end_matches('=').contains(['=', '"', ' ']);
            file.split(';').next().filter(|_| is_name)
        });
        let piped = (self.program == "http").then_some("-");
        self.args.values(whole).map(|file| file.text).chain(attached).chain(piped).collect()
    }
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
