//! A real terminal and a served reader, for a test to be the operator at.
#![cfg(unix)]

use std::io::{Read, Write};
use std::process::{Child, Stdio};

use serde_json::Value;
use serialport::{SerialPort, TTYPort};

use crate::harness::*;

pub struct Bench {
    pub lab: Lab,
    pub simulator: Simulator,
    terminal: TTYPort,
    far_end: TTYPort,
    screen: String,
}

impl Bench {
    /// Tags 1, 2 and so on, in `list.txt`. `rig` continues the rig file's `[reader]`.
    pub fn with_lot_of(size: u32, simulate: &str, rig: &str, suite: &str) -> Self {
        let lab = Lab::new();
        let uids: Vec<String> = (1..=size).map(|tag| format!("E00401{tag:010X}")).collect();
        let tags = uids.join(" --uid ");
        let simulator = Simulator::start(&lab, &format!("--tcp 0 {simulate} --uid {tags}"), rig);
        lab.write("suite.toml", suite).write("list.txt", uids.join("\n"));
        Self::at(lab, simulator)
    }

    pub fn at(lab: Lab, simulator: Simulator) -> Self {
        let (terminal, far_end) = TTYPort::pair().unwrap();
        Self { lab, simulator, terminal, far_end, screen: String::new() }
    }

    pub fn start(&self, arguments: &str) -> Child {
        let open = || {
            std::fs::File::options()
                .read(true)
                .write(true)
                .open(self.far_end.name().unwrap())
                .unwrap()
        };
        self.lab
            .command(&format!("{arguments} --json"))
            .env("TERM", "xterm")
            .stdin(open())
            .stderr(open())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap()
    }

    #[track_caller]
    pub fn sees(&mut self, words: &str) -> &mut Self {
        self.sees_up_to(words);
        self
    }

    /// What appeared before the words.
    #[track_caller]
    pub fn sees_up_to(&mut self, words: &str) -> String {
        let mut buffer = [0; 4096];
        for _ in 0..600 {
            if let Some((before, rest)) = self.screen.clone().split_once(words) {
                self.screen = rest.to_owned();
                return before.to_owned();
            }
            let count = self.terminal.read(&mut buffer).unwrap_or(0);
            self.screen += &String::from_utf8_lossy(&buffer[..count]);
        }
        panic!("`{words}` never appeared after: {}", self.screen);
    }

    pub fn types(&mut self, line: &str) -> &mut Self {
        writeln!(self.terminal, "{line}").unwrap();
        self
    }

    pub fn hand(&mut self, command: &str) -> &mut Self {
        self.simulator.tell(command);
        self
    }

    /// Which of these appears first.
    #[track_caller]
    pub fn sees_one_of(&mut self, choices: &[&str]) -> usize {
        let mut buffer = [0; 4096];
        for _ in 0..600 {
            let found = choices
                .iter()
                .enumerate()
                .filter_map(|(index, words)| Some((self.screen.find(words)?, index)));
            if let Some((_, index)) = found.min() {
                self.sees(choices[index]);
                return index;
            }
            let count = self.terminal.read(&mut buffer).unwrap_or(0);
            self.screen += &String::from_utf8_lossy(&buffer[..count]);
        }
        panic!("none of {choices:?} appeared after: {}", self.screen);
    }

    pub fn with_the_reference(&mut self) -> &mut Self {
        self.sees("reference tag on").hand("place 0").types("")
    }
}

#[track_caller]
pub fn result_of(mut child: Child, code: i32) -> Value {
    let stdout = child.stdout.take().unwrap();
    let printed = std::thread::spawn(|| std::io::read_to_string(stdout).unwrap());
    wait_until(|| printed.is_finished());
    assert_eq!(child.wait().unwrap().code(), Some(code));
    serde_json::from_str(&printed.join().unwrap()).unwrap()
}
