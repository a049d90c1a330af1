//! This module lets a test be the operator, at a pseudo-terminal and a simulated reader.
#![cfg(unix)]

use std::io::{Read, Write};
use std::process::Stdio;

use serde_json::Value;
use serialport::{SerialPort, TTYPort};

use crate::cue;
use crate::harness::*;

pub struct Bench {
    pub lab: Lab,
    pub simulator: Simulator,
    terminal: TTYPort,
    far_end: TTYPort,
    /// What the program has printed since the last cue that was seen.
    screen: String,
}

impl Bench {
    /// Makes a lot of tags 1, 2 and so on, listed in `list.txt`. `rig` continues the rig file's `[reader]`.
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

    pub fn start(&self, arguments: &str) -> Process {
        let open = || {
            std::fs::File::options()
                .read(true)
                .write(true)
                .open(self.far_end.name().unwrap())
                .unwrap()
        };
        let mut command = self.lab.command(&format!("{arguments} --json"));
        Process::start(
            command.env("TERM", "xterm").stdin(open()).stderr(open()).stdout(Stdio::piped()),
        )
    }

    /// Waits for the words to appear.
    #[track_caller]
    pub fn sees(&mut self, words: impl AsRef<str>) -> &mut Self {
        self.sees_one_of(&[words.as_ref()]);
        self
    }

    /// Waits for the words to appear, and returns what appeared before them.
    #[track_caller]
    pub fn sees_up_to(&mut self, words: impl AsRef<str>) -> String {
        self.read_until_one_of(&[words.as_ref()]).1
    }

    pub fn types(&mut self, line: &str) -> &mut Self {
        writeln!(self.terminal, "{line}").unwrap();
        self
    }

    /// Does what an operator does by hand, as a command to the simulator, such as `place 1`.
    pub fn by_hand(&mut self, command: &str) -> &mut Self {
        self.simulator.send(command);
        self
    }

    /// Waits for any of the choices, and returns the index of the one that appears first.
    #[track_caller]
    pub fn sees_one_of(&mut self, choices: &[&str]) -> usize {
        self.read_until_one_of(choices).0
    }

    #[track_caller]
    fn read_until_one_of(&mut self, choices: &[&str]) -> (usize, String) {
        let (deadline, mut buffer) = (Deadline::for_step(), [0; 4096]);
        loop {
            let found = choices
                .iter()
                .enumerate()
                .filter_map(|(index, words)| Some((self.screen.find(words)?, index)));
            let found = found.min();
            // Every lot begins with a pick list, so it is confirmed unless the test is waiting for it.
            let pick_list = self.screen.find(cue::PICK_LIST);
            if let Some(at) = pick_list.filter(|&at| found.is_none_or(|(first, _)| at < first)) {
                self.screen.replace_range(at..at + cue::PICK_LIST.len(), "");
                self.types("");
                continue;
            }
            if let Some((at, index)) = found {
                let before = self.screen[..at].to_owned();
                self.screen.drain(..at + choices[index].len());
                return (index, before);
            }
            deadline.check(&format!("{choices:?} (see cue.rs). The screen has: {}", self.screen));
            // The port's own time-out ends a read when nothing is printed.
            let count = self.terminal.read(&mut buffer).unwrap_or(0);
            self.screen += &String::from_utf8_lossy(&buffer[..count]);
        }
    }

    /// Waits for the prompt for the reference tag, and puts that tag down.
    #[track_caller]
    pub fn with_the_reference(&mut self) -> &mut Self {
        self.sees(cue::PLACE_REFERENCE).by_hand("place 0").types("")
    }
}

/// Waits for the program to end, asserts its exit code, and returns its JSON result.
#[track_caller]
pub fn result_of(mut child: Process, code: i32) -> Value {
    child.finish().exits(code).json()
}
