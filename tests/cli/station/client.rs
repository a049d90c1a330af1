//! A running station, and as much of HTTP as its tests need.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::harness::*;

pub struct Station {
    pub server: Server,
    pub host: String,
    pub token: String,
}

pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: String,
}

/// The open prompt, as a browser is sent it.
#[derive(Debug, PartialEq)]
pub struct Prompt {
    pub id: String,
    pub html: String,
}

impl Station {
    pub fn start(lab: &Lab, arguments: &str) -> Self {
        let command = &mut lab.command(&format!("station --listen 0 --no-open {arguments}"));
        Self::served_by(Server::start(command))
    }

    pub fn served_by(server: Server) -> Self {
        let (host, token) =
            server.port.strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
        Self { host: host.to_owned(), token: token.to_owned(), server }
    }

    pub fn cookie(&self) -> String {
        format!("Cookie: tagproof-{}={}", self.host.rsplit(':').next().unwrap(), self.token)
    }

    /// HTTP/1.0, so that no answer comes in chunks.
    fn open(&self, request: &str, headers: &[&str], body: &[u8]) -> TcpStream {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let own = format!("Host: {}", self.host);
        let host = (!headers.iter().any(|line| line.starts_with("Host"))).then_some(own.as_str());
        let headers: String =
            headers.iter().copied().chain(host).map(|line| format!("{line}\r\n")).collect();
        write!(stream, "{request} HTTP/1.0\r\n{headers}Content-Length: {}\r\n\r\n", body.len())
            .unwrap();
        // A body that is too large is refused before its end.
        let _ = stream.write_all(body);
        stream
    }

    /// With these headers alone, but for Host.
    pub fn ask(&self, request: &str, headers: &[&str], body: &[u8]) -> Reply {
        let mut bytes = Vec::new();
        let _ = self.open(request, headers, body).read_to_end(&mut bytes);
        let whole = String::from_utf8_lossy(&bytes);
        let (head, body) = whole.split_once("\r\n\r\n").unwrap();
        Reply { status: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.ask(&format!("GET {path}"), &[&self.cookie()], b"")
    }

    pub fn post(&self, path: &str, form: &str) -> Reply {
        let kind = if form.starts_with('{') { "json" } else { "x-www-form-urlencoded" };
        self.ask(
            &format!("POST {path}"),
            &[&self.cookie(), &format!("Content-Type: application/{kind}")],
            form.as_bytes(),
        )
    }

    pub fn upload(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        self.ask(&format!("PUT /uploads?name={name}"), &[&self.cookie()], content.as_ref())
            .gives("kept")
    }

    /// Gives the path of the run's page.
    pub fn begin(&self, form: &str) -> String {
        self.post("/new", &format!("seed=7&by=Tester&{form}")).gives("go")
    }

    /// Follows the run's events until its prompt is one of which this holds.
    fn watch(&self, run: &str, is_wanted: impl Fn(&str) -> bool) -> String {
        let stream = self.open(&format!("GET {run}/events"), &[&self.cookie()], b"");
        let mut last = String::new();
        // The station sends a comment every 15 s.
        for line in BufReader::new(stream).lines().map(Result::unwrap).scan(0, |idle, line| {
            *idle += u32::from(line.starts_with(':'));
            (*idle < 8).then_some(line)
        }) {
            let update: Value = line
                .strip_prefix("data:")
                .map_or(Value::Null, |data| serde_json::from_str(data).unwrap());
            last = update["parts"]["prompt"].as_str().map_or(last, str::to_owned);
            if is_wanted(&last) {
                return last;
            }
        }
        panic!("it stayed at {last}");
    }

    /// The first that is not `answered`, or `None` if the sitting ends.
    pub fn prompt_or_ending(&self, run: &str, answered: &str) -> Option<Prompt> {
        let id_in =
            |html: &str| Some(html.split_once("data-prompt=\"")?.1.split('"').next()?.to_owned());
        let html = self.watch(run, |html| {
            html.contains("data-ended") || id_in(html).is_some_and(|id| id != answered)
        });
        Some(Prompt { id: id_in(&html)?, html })
    }

    pub fn prompt_after(&self, run: &str, answered: &str) -> Prompt {
        self.prompt_or_ending(run, answered)
            .unwrap_or_else(|| panic!("it has ended: {}", self.ending(run)))
    }

    pub fn prompt(&self, run: &str) -> Prompt {
        self.prompt_after(run, "")
    }

    pub fn answer(&self, run: &str, prompt: &Prompt, line: &str) -> Reply {
        self.post(&format!("{run}/answer"), &format!("prompt={}&line={line}", prompt.id))
    }

    #[track_caller]
    pub fn make(&self, run: &str, prompt: &Prompt, movement: &str) {
        self.post(
            &format!("{run}/move"),
            &json!({ "prompt": prompt.id, "move": movement }).to_string(),
        )
        .is(200);
    }

    /// Has the simulated operator go on, a prompt at a time, until one says this.
    pub fn help_until(&self, run: &str, words: &str) -> Prompt {
        let mut prompt = self.prompt(run);
        while !prompt.html.contains(words) {
            self.make(run, &prompt, "help-once");
            prompt = self.prompt_after(run, &prompt.id);
        }
        prompt
    }

    pub fn ending(&self, run: &str) -> String {
        self.watch(run, |html| html.contains("data-ended"))
    }

    pub fn result(&self, run: &str) -> Value {
        self.ending(run);
        serde_json::from_str(&self.get(&format!("{run}/files/result.json")).is(200).body).unwrap()
    }
}

impl Prompt {
    pub fn tags(&self) -> Vec<&str> {
        self.html
            .split("data-tags=\"")
            .nth(1)
            .unwrap()
            .split('"')
            .next()
            .unwrap()
            .split(' ')
            .collect()
    }
}

impl Reply {
    #[track_caller]
    pub fn is(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.body);
        self
    }

    #[track_caller]
    pub fn gives(self, key: &str) -> String {
        serde_json::from_str::<Value>(&self.is(200).body).unwrap()[key].as_str().unwrap().to_owned()
    }

    #[track_caller]
    pub fn shows(self, words: &str) -> Self {
        assert!(self.body.contains(words), "`{words}` is not in {}", self.body);
        self
    }
}
