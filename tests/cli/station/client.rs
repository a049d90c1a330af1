//! This module starts a station, and implements as much of HTTP as its tests need.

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

/// The open prompt, as the station sends it to a browser.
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

    /// Sends a request. It uses HTTP/1.0, so that no answer comes in chunks.
    fn open(&self, request: &str, headers: &[&str], body: &[u8]) -> TcpStream {
        let mut stream = connect(&self.host);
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

    /// Sends a request with only these headers, and with `Host` if they have none.
    pub fn request(&self, request: &str, headers: &[&str], body: &[u8]) -> Reply {
        let mut bytes = Vec::new();
        // The station may reset the connection after it has refused a body, so an error is not yet a failure.
        let read = self.open(request, headers, body).read_to_end(&mut bytes);
        let whole = String::from_utf8_lossy(&bytes);
        let (head, body) = whole
            .split_once("\r\n\r\n")
            .unwrap_or_else(|| panic!("no reply to {request}: {read:?}"));
        Reply { status: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request(&format!("GET {path}"), &[&self.cookie()], b"")
    }

    pub fn post(&self, path: &str, form: &str) -> Reply {
        let kind = if form.starts_with('{') { "json" } else { "x-www-form-urlencoded" };
        self.request(
            &format!("POST {path}"),
            &[&self.cookie(), &format!("Content-Type: application/{kind}")],
            form.as_bytes(),
        )
    }

    pub fn upload(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        self.request(&format!("PUT /uploads?name={name}"), &[&self.cookie()], content.as_ref())
            .json_field("kept")
    }

    /// Starts a lot, and returns the path of the run's page.
    pub fn begin(&self, form: &str) -> String {
        self.post("/new", &format!("seed=7&by=Tester&{form}")).json_field("go")
    }

    /// Follows the run's events until `is_wanted` accepts the HTML of its prompt, and returns that HTML.
    fn watch(&self, run: &str, is_wanted: impl Fn(&str) -> bool) -> String {
        let stream = self.open(&format!("GET {run}/events"), &[&self.cookie()], b"");
        let (deadline, mut last) = (Deadline::for_step(), String::new());
        // The station sends a comment every 15 s, so the deadline is checked even if nothing happens.
        for line in BufReader::new(stream).lines().map_while(Result::ok) {
            deadline.check(&format!("another prompt than: {last}"));
            let update: Value = line
                .strip_prefix("data:")
                .map_or(Value::Null, |data| serde_json::from_str(data).unwrap());
            last = update["parts"]["prompt"].as_str().map_or(last, str::to_owned);
            if is_wanted(&last) {
                return last;
            }
        }
        panic!("the events stopped at this prompt: {last}");
    }

    /// Waits for a prompt whose id is not `answered`. Returns `None` if the sitting ends first.
    pub fn prompt_or_end(&self, run: &str, answered: &str) -> Option<Prompt> {
        let id_in =
            |html: &str| Some(html.split_once("data-prompt=\"")?.1.split('"').next()?.to_owned());
        let html = self.watch(run, |html| {
            html.contains("data-ended") || id_in(html).is_some_and(|id| id != answered)
        });
        Some(Prompt { id: id_in(&html)?, html })
    }

    pub fn prompt_after(&self, run: &str, answered: &str) -> Prompt {
        self.prompt_or_end(run, answered)
            .unwrap_or_else(|| panic!("the sitting has ended: {}", self.ending(run)))
    }

    pub fn prompt(&self, run: &str) -> Prompt {
        self.prompt_after(run, "")
    }

    pub fn answer(&self, run: &str, prompt: &Prompt, line: &str) -> Reply {
        self.post(&format!("{run}/answer"), &format!("prompt={}&line={line}", prompt.id))
    }

    #[track_caller]
    pub fn make_move(&self, run: &str, prompt: &Prompt, movement: &str) {
        self.post(
            &format!("{run}/move"),
            &json!({ "prompt": prompt.id, "move": movement }).to_string(),
        )
        .has_status(200);
    }

    /// Lets the simulated operator answer one prompt at a time, until the HTML of a prompt holds the marker.
    pub fn help_until(&self, run: &str, marker: &str) -> Prompt {
        let (deadline, mut prompt) = (Deadline::for_step(), self.prompt(run));
        while !prompt.html.contains(marker) {
            deadline.check(&format!("a prompt with `{marker}`"));
            self.make_move(run, &prompt, "help-once");
            prompt = self.prompt_after(run, &prompt.id);
        }
        prompt
    }

    /// Waits for the sitting to end, and returns the HTML that replaces the prompt.
    pub fn ending(&self, run: &str) -> String {
        self.watch(run, |html| html.contains("data-ended"))
    }

    pub fn result(&self, run: &str) -> Value {
        self.ending(run);
        serde_json::from_str(&self.get(&format!("{run}/files/result.json")).has_status(200).body)
            .unwrap()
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
    pub fn has_status(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.body);
        self
    }

    #[track_caller]
    pub fn json_field(self, key: &str) -> String {
        self.has_status(200).json()[key].as_str().unwrap().to_owned()
    }

    /// Asserts that the station refused a form, with status 422, and takes a [`snapshot`] of the reason.
    #[track_caller]
    pub fn refuses(self, name: &str, facts: &[&str]) {
        snapshot(name, &self.has_status(422).json()["refused"], facts);
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    #[track_caller]
    pub fn shows(self, words: &str) -> Self {
        assert!(self.body.contains(words), "`{words}` is not in {}", self.body);
        self
    }
}
