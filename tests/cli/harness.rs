use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// Keeps a lot quick in a debug build.
pub const QUICK: &str = "--seed 7 --set endurance.cycles=100";

/// A small suite, on lots of 1,200 with one class.
pub const FINISH_ONLY: &str = "class = [{ name = 'C', level = 'S-3', aql = 6.5 }]
stage = [{ name = 'baseline', kind = 'baseline', title = 'Baseline', clause = '8.1' },
         { name = 'finish', kind = 'visual', title = 'Finish', clause = '9.1', class = 'C' }]";

/// An empty folder to run the program in.
pub struct Lab {
    folder: TempDir,
    /// The words that start the program.
    program: Vec<PathBuf>,
}

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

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

    pub fn run(&self, arguments: &str) -> Ran {
        Ran::of(&mut self.command(arguments))
    }

    /// Runs with `--json`, and insists on the exit code.
    #[track_caller]
    pub fn json(&self, arguments: &str, code: i32) -> Value {
        self.run(&format!("{arguments} --json")).exits(code).json()
    }

    pub fn store(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.path("reports/runs/tagproof.sqlite")).unwrap()
    }

    /// A file of the run that this result is from.
    pub fn file_of(&self, result: &Value, name: &str) -> PathBuf {
        self.path("reports/runs").join(result["run"].as_str().unwrap()).join(name)
    }

    pub fn report(&self, result: &Value, name: &str) -> String {
        std::fs::read_to_string(self.file_of(result, name)).unwrap()
    }
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        let shown: String = self.stdout.chars().take(3000).collect();
        assert_eq!(self.code, code, "{shown}\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn refuses(self, cause: &str) {
        assert!(self.stderr.contains(cause), "`{cause}` is not in: {}", self.stderr);
        self.exits(2);
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Insists on at least one, so that `all` cannot pass on none.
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

/// The verdicts of the check's results about single tags.
#[track_caller]
pub fn tag_verdicts<'a>(result: &'a Value, id: &'a str) -> Vec<&'a str> {
    let of_tags = checks(result, id).filter(|check| check["position"].is_number());
    of_tags.map(|check| check["verdict"].as_str().unwrap()).collect()
}

#[track_caller]
pub fn class<'a>(result: &'a Value, name: &str) -> &'a Value {
    let lot = &result["lot"];
    let mut all =
        lot["classes"].as_array().unwrap().iter().chain(lot["requirements"].as_array().unwrap());
    all.find(|class| class["class"] == name).unwrap()
}

/// Without its effort, which depends on how the work was shared out and broken off.
pub fn lot_as_judged(result: &Value) -> Value {
    let mut lot = result["lot"].clone();
    lot.as_object_mut().unwrap().remove("effort").unwrap();
    lot
}

/// Each id once, in the order of the result.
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

#[track_caller]
pub fn mentions(words: &Value, part: &str) {
    assert!(words.to_string().contains(part), "`{part}` is not in {words}");
}

/// A tag image from the vectors, in hexadecimal.
pub fn vector(format: &str, name: &str) -> String {
    let lines =
        std::fs::read_to_string(project(&format!("fixtures/vectors/{format}.jsonl"))).unwrap();
    let mut vectors = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    vectors.find(|vector| vector["name"] == name).unwrap()["hex"].as_str().unwrap().to_owned()
}

/// A process that prints where it listens as its first line, and is killed when this is dropped.
pub struct Server {
    pub child: Child,
    pub port: String,
}

impl Server {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        Self { child, port: line.split_whitespace().last().unwrap().to_owned() }
    }

    /// Gives the line that it answers with.
    pub fn tell(&mut self, command: &str) -> String {
        writeln!(self.child.stdin.as_mut().unwrap(), "{command}").unwrap();
        let mut line = String::new();
        BufReader::new(self.child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        line.trim().to_owned()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A `tagproof simulate`, with `rig.toml` written for it.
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

    /// Returns the UID and memory of the tag on the antenna afterwards.
    pub fn tell(&mut self, command: &str) -> String {
        self.0.tell(command)
    }
}

/// For something that another process is about to do.
#[track_caller]
pub fn wait_until(mut happened: impl FnMut() -> bool) {
    for _ in 0..30_000 {
        if happened() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    panic!("it never happened");
}
