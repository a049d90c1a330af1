//! This module runs the program and its simulator, and finds things in their results.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub use crate::snapshot::*;
pub use crate::wait::*;

/// Options that make an inspection repeatable, and quick in a debug build.
pub const QUICK: &str = "--seed 7 --set endurance.cycles=100";

/// A small suite with one class. After the baseline, it only asks about the surface finish.
pub const FINISH_ONLY: &str = "class = [{ name = 'C', level = 'S-3', aql = 6.5 }]
stage = [{ name = 'baseline', kind = 'baseline', title = 'Baseline', clause = '8.1' },
         { name = 'finish', kind = 'visual', title = 'Finish', clause = '9.1', class = 'C' }]";

/// An empty folder to run the program in.
pub struct Lab {
    folder: TempDir,
    /// The program to start, and the arguments that come before those of each command.
    program: Vec<PathBuf>,
}

/// Returns the full path of a file in the repository.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Lab {
    pub fn new() -> Self {
        Self::starting(vec![env!("CARGO_BIN_EXE_tagproof").into()])
    }

    pub fn starting(program: Vec<PathBuf>) -> Self {
        Self { folder: TempDir::new().unwrap(), program }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    /// Writes `rig.toml`. `more` continues its `[reader]` table.
    pub fn rig(&self, driver: &str, port: &str, more: &str) -> &Self {
        self.write("rig.toml", format!("[reader]\ndriver = '{driver}'\nport = '{port}'\n{more}\n"))
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(&self.program[0]);
        command.args(&self.program[1..]);
        command
            .args(arguments.split_whitespace())
            .current_dir(self.folder.path())
            .stdin(Stdio::null());
        command
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Output {
        run_to_end(&mut self.command(arguments))
    }

    /// Runs with `--json`, and asserts the exit code.
    #[track_caller]
    pub fn json(&self, arguments: &str, code: i32) -> Value {
        self.run(&format!("{arguments} --json")).exits(code).json()
    }

    pub fn store(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.path("reports/runs/tagproof.sqlite")).unwrap()
    }

    /// Returns the path of a file in the folder of the run that gave this result.
    pub fn file_of(&self, result: &Value, name: &str) -> PathBuf {
        self.path("reports/runs").join(result["run"].as_str().unwrap()).join(name)
    }

    pub fn report(&self, result: &Value, name: &str) -> String {
        std::fs::read_to_string(self.file_of(result, name)).unwrap()
    }
}

/// Runs a command with nothing on its standard input, and collects its output.
#[track_caller]
pub fn run_to_end(command: &mut Command) -> Output {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    Process::start(command).finish_by(&Deadline::for_command())
}

impl Output {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        let shown: String = self.stdout.chars().take(3000).collect();
        assert_eq!(self.code, code, "{shown}\n{}", self.stderr);
        self
    }

    /// Asserts that the input was refused, with exit code 2, and takes a [`snapshot`] of the error.
    #[track_caller]
    pub fn refuses(self, name: &str, facts: &[&str]) {
        snapshot(name, self.exits(2).stderr, facts);
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Returns the results with this id. Asserts that there is one, so that `all` cannot pass on none.
#[track_caller]
pub fn checks<'a>(result: &'a Value, id: &'a str) -> impl Iterator<Item = &'a Value> {
    let found: Vec<_> =
        result["checks"].as_array().unwrap().iter().filter(|check| check["id"] == id).collect();
    assert!(!found.is_empty(), "there is no result of {id}");
    found.into_iter()
}

#[track_caller]
pub fn check<'a>(result: &'a Value, id: &'a str) -> &'a Value {
    checks(result, id).next().unwrap()
}

/// Returns the verdicts that this check gave to single tags.
#[track_caller]
pub fn tag_verdicts<'a>(result: &'a Value, id: &'a str) -> Vec<&'a str> {
    let tag_checks = checks(result, id).filter(|check| check["position"].is_number());
    tag_checks.map(|check| check["verdict"].as_str().unwrap()).collect()
}

#[track_caller]
pub fn class<'a>(result: &'a Value, name: &str) -> &'a Value {
    let lot = &result["lot"];
    let mut all =
        lot["classes"].as_array().unwrap().iter().chain(lot["requirements"].as_array().unwrap());
    all.find(|class| class["class"] == name).unwrap()
}

/// Returns the lot without its effort, which depends on how the work was divided and interrupted.
pub fn lot_as_judged(result: &Value) -> Value {
    let mut lot = result["lot"].clone();
    lot.as_object_mut().unwrap().remove("effort").unwrap();
    lot
}

/// Returns the ids of the checks with this verdict, in order. Consecutive repeats count once.
pub fn ids_with<'a>(result: &'a Value, verdict: &str) -> Vec<&'a str> {
    let found =
        result["checks"].as_array().unwrap().iter().filter(|check| check["verdict"] == verdict);
    let mut ids: Vec<&str> = found.map(|check| check["id"].as_str().unwrap()).collect();
    ids.dedup();
    ids
}

#[track_caller]
pub fn measured(check: &Value, name: &str) -> f64 {
    let mut measurements = check["measurements"].as_array().unwrap().iter();
    measurements.find(|measurement| measurement["name"] == name).unwrap()["value"].as_f64().unwrap()
}

/// Returns the message of the first result with this id and verdict.
#[track_caller]
pub fn first_message<'a>(result: &'a Value, id: &'a str, verdict: &str) -> &'a Value {
    &checks(result, id).find(|check| check["verdict"] == verdict).unwrap()["message"]
}

/// Returns the time that was first entered for this field of a stage.
pub fn entered_time(lab: &Lab, stage: &str, field: &str) -> jiff::Timestamp {
    let sql = "SELECT event ->> '$.entered.value' FROM events \
               WHERE event ->> '$.entered.stage' = ? AND event ->> '$.entered.field' = ?";
    let store = lab.store();
    store.query_row(sql, [stage, field], |row| row.get::<_, String>(0)).unwrap().parse().unwrap()
}

/// Returns a tag image from the test vectors, in hexadecimal.
pub fn vector(format: &str, name: &str) -> String {
    let lines =
        std::fs::read_to_string(project(&format!("fixtures/vectors/{format}.jsonl"))).unwrap();
    let mut vectors = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    vectors.find(|vector| vector["name"] == name).unwrap()["hex"].as_str().unwrap().to_owned()
}

/// A process that prints where it listens as its first line, and is killed when this is dropped.
pub struct Server {
    pub process: Process,
    pub port: String,
}

impl Server {
    pub fn start(command: &mut Command) -> Self {
        let mut process = Process::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()));
        let port = process.read_line().split_whitespace().last().unwrap().to_owned();
        Self { process, port }
    }

    /// Sends one line, and returns the line that the server answers with.
    pub fn send(&mut self, command: &str) -> String {
        self.process.write(format!("{command}\n"));
        self.process.read_line()
    }
}

/// A running `tagproof simulate`. Starting it writes a `rig.toml` for it.
pub struct Simulator(pub Server);

impl Simulator {
    pub fn start(lab: &Lab, arguments: &str, rig: &str) -> Self {
        let server = Server::start(&mut lab.command(&format!("simulate --seed 5 {arguments}")));
        let driver = arguments
            .split_once("--driver ")
            .map_or("modbus", |(_, rest)| rest.split(' ').next().unwrap());
        lab.rig(driver, &server.port, rig);
        Self(server)
    }

    /// Sends a command, such as `place 1`. Returns the UID and memory of the tag that is then on the antenna.
    pub fn send(&mut self, command: &str) -> String {
        self.0.send(command)
    }

    /// Waits until a test has written to the tag, which then differs from this earlier dump.
    #[track_caller]
    pub fn wait_for_a_write(&mut self, original: &str) {
        wait_until("a write to the tag", || self.send("dump") != original);
    }
}
