//! This module puts a time limit on every wait, so that a hang becomes a test failure with a message.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

/// The limit for one step, such as a prompt or a reply. Only a hang reaches it, even on a loaded machine.
pub const STEP_LIMIT: Duration = Duration::from_secs(120);

/// The limit for a whole command. It is longer than the 600 s that `qemu.sh` gives its guest.
const COMMAND_LIMIT: Duration = Duration::from_secs(660);

const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// The time by which a loop must have ended.
pub struct Deadline {
    limit: Duration,
    started: Instant,
}

impl Deadline {
    pub fn for_step() -> Self {
        Self { limit: STEP_LIMIT, started: Instant::now() }
    }

    pub fn for_command() -> Self {
        Self { limit: COMMAND_LIMIT, started: Instant::now() }
    }

    fn time_left(&self) -> Duration {
        self.limit.saturating_sub(self.started.elapsed())
    }

    /// Fails the test if the time is over. `awaited` completes the words "waited 120 s for".
    #[track_caller]
    pub fn check(&self, awaited: &str) {
        assert!(!self.time_left().is_zero(), "waited {} s for {awaited}", self.limit.as_secs());
    }

    #[track_caller]
    fn poll(&self, awaited: &str, mut has_happened: impl FnMut() -> bool) {
        while !has_happened() {
            self.check(awaited);
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}

/// Polls for something that another process is about to do.
#[track_caller]
pub fn wait_until(awaited: &str, has_happened: impl FnMut() -> bool) {
    Deadline::for_step().poll(awaited, has_happened);
}

/// Connects to `HOST:PORT`. The connection, and each read and write on it, has a time limit.
pub fn connect(address: &str) -> TcpStream {
    with_time_limits(TcpStream::connect_timeout(&address.parse().unwrap(), STEP_LIMIT).unwrap())
}

/// Waits for a connection. Each read and write on it has a time limit.
#[track_caller]
pub fn accept(listener: &TcpListener) -> TcpStream {
    listener.set_nonblocking(true).unwrap();
    let mut accepted = None;
    wait_until("a connection", || {
        accepted = listener.accept().ok();
        accepted.is_some()
    });
    with_time_limits(accepted.unwrap().0)
}

fn with_time_limits(stream: TcpStream) -> TcpStream {
    // On some systems, an accepted connection is non-blocking if its listener is.
    stream.set_nonblocking(false).unwrap();
    stream.set_read_timeout(Some(STEP_LIMIT)).unwrap();
    stream.set_write_timeout(Some(STEP_LIMIT)).unwrap();
    stream
}

/// A child's output. A thread reads it, because a read from a pipe cannot have a time limit.
struct Pipe(Receiver<Vec<u8>>);

impl Pipe {
    fn new(pipe: impl Read + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || {
            let mut pipe = BufReader::new(pipe);
            loop {
                let mut line = Vec::new();
                let count = pipe.read_until(b'\n', &mut line).unwrap_or(0);
                if count == 0 || sender.send(line).is_err() {
                    return;
                }
            }
        });
        Self(receiver)
    }

    fn line(&self, deadline: &Deadline) -> Result<String, RecvTimeoutError> {
        let line = self.0.recv_timeout(deadline.time_left())?;
        Ok(String::from_utf8_lossy(&line).into_owned())
    }

    /// Reads until the pipe is closed or the time is over. After that time, it takes only the lines
    /// that have already arrived, up to a limit, because a hung process may never stop printing.
    fn rest(&self, deadline: &Deadline) -> String {
        const MAX_LATE_LINES: usize = 200;
        let mut late_lines = 0;
        let lines = std::iter::from_fn(|| {
            late_lines += usize::from(deadline.time_left().is_zero());
            self.line(deadline).ok().filter(|_| late_lines <= MAX_LATE_LINES)
        });
        lines.collect()
    }
}

/// A child process. It is killed when this is dropped, so a failed test leaves nothing running.
pub struct Process {
    child: Child,
    command: String,
    stdout: Option<Pipe>,
    stderr: Option<Pipe>,
}

/// What a finished process printed, and its exit code. The code is -1 if a signal ended the process.
pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Process {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        let mut child = match command.spawn() {
            Ok(child) => child,
            Err(error) => panic!("cannot start {command:?}: {error}"),
        };
        let (stdout, stderr) =
            (child.stdout.take().map(Pipe::new), child.stderr.take().map(Pipe::new));
        Self { child, command: format!("{command:?}"), stdout, stderr }
    }

    #[cfg(unix)]
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Writes to standard input. The bytes must fit in the pipe's buffer, or the write could block.
    pub fn write(&mut self, bytes: impl AsRef<[u8]>) {
        self.child.stdin.as_mut().unwrap().write_all(bytes.as_ref()).unwrap();
    }

    pub fn close_input(&mut self) {
        self.child.stdin = None;
    }

    /// Returns the next line of standard output, trimmed.
    #[track_caller]
    pub fn read_line(&mut self) -> String {
        match self.stdout.as_ref().unwrap().line(&Deadline::for_step()) {
            Ok(line) => line.trim().to_owned(),
            Err(error) => panic!("no line came from {}: {error}", self.command),
        }
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Waits for the process to end, and does not read its pipes. Programs that it started may keep
    /// those open, as Wine's do.
    #[cfg(target_os = "linux")]
    #[track_caller]
    pub fn exit_code(&mut self) -> i32 {
        let _kept_open = (self.stdout.take(), self.stderr.take());
        self.finish().code
    }

    /// Waits for the process to end. Returns the piped output that has not been read yet.
    #[track_caller]
    pub fn finish(&mut self) -> Output {
        self.finish_by(&Deadline::for_step())
    }

    #[track_caller]
    pub fn finish_by(&mut self, deadline: &Deadline) -> Output {
        let [stdout, stderr] = [&self.stdout, &self.stderr]
            .map(|pipe| pipe.as_ref().map(|pipe| pipe.rest(deadline)).unwrap_or_default());
        let awaited = format!("the end of {}, which printed:\n{stdout}\n{stderr}", self.command);
        deadline.check(&awaited);
        deadline.poll(&awaited, || self.has_ended());
        Output { code: self.child.wait().unwrap().code().unwrap_or(-1), stdout, stderr }
    }

    #[track_caller]
    pub fn kill(&mut self) -> Output {
        // This fails only if the process has ended already.
        let _ = self.child.kill();
        self.finish()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let deadline = Deadline::for_step();
        while matches!(self.child.try_wait(), Ok(None)) && !deadline.time_left().is_zero() {
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}
