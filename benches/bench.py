"""This module runs the release binary and its peers, and reads back what they did."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO, Any

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "target/benches"
TAGPROOF = os.environ.get("TAGPROOF", str(ROOT / "target/release/tagproof"))
IMAGE: str = json.loads((ROOT / "fixtures/vectors/db31.jsonl").read_text().splitlines()[0])["hex"]


@dataclass
class Packet:
    microseconds: int
    sent: bool
    data: bytes


@dataclass
class Run:
    """One finished command."""

    folder: Path
    seconds: float
    processor_seconds: float
    peak_mib: float

    def output(self) -> str:
        return (self.folder / "stdout").read_text()

    def file(self, name: str) -> Path:
        return next(self.folder.glob(f"reports/runs/*/{name}"))

    def result(self) -> Any:
        return json.loads(self.file("result.json").read_text())

    def trace(self) -> list[Packet]:
        """Returns the packets of the run's trace, up to the first place where some were left out."""
        text = subprocess.check_output([TAGPROOF, "trace"], cwd=self.folder, text=True)
        rows = (line.split(" ", 2) for line in text.split("…")[0].splitlines()[2:-1])
        return [
            Packet(round(datetime.fromisoformat(at).timestamp() * 1e6), way == ">", bytes.fromhex(data))
            for at, way, data in rows
        ]


def scratch() -> Path:
    return Path(tempfile.mkdtemp(dir=WORK / "scratch"))


def run(arguments: str, expected: int = 0, program: str = TAGPROOF) -> Run:
    """Runs tagproof. A child inherits its parent's peak memory, so the small GNU time starts it and measures that."""
    folder = scratch()
    with (folder / "stdout").open("w") as stdout, (folder / "stderr").open("w") as stderr:
        began = time.perf_counter()
        child = subprocess.Popen(
            ["time", "-qf", "%M", "-o", "peak", program, *arguments.split()],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
    if os.waitstatus_to_exitcode(status) != expected:
        raise RuntimeError(
            f"{arguments}: {(folder / 'stdout').read_text()[-500:]}{(folder / 'stderr').read_text()[-500:]}"
        )
    return Run(folder, seconds, usage.ru_utime + usage.ru_stime, int((folder / "peak").read_text()) / 1024)


def write(name: str, content: str) -> Path:
    path = scratch() / name
    path.write_text(content)
    return path


def rig(port: str, more: str = "", driver: str = "modbus") -> str:
    path = write("rig.toml", f"[reader]\ndriver = '{driver}'\nport = '{port}'\n{more}")
    return f"--rig {path}"


@contextmanager
def serving(command: list[str], delay_us: int = 0, log: IO[str] | None = None) -> Iterator[str]:
    """Starts a server, and yields the port that it prints."""
    environment = os.environ | ({"DELAY_US": str(delay_us)} if delay_us else {})
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, env=environment, stderr=log
    ) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().split()[-1]
        finally:
            server.kill()


def libmodbus(link: str) -> list[str]:
    return [str(WORK / "libmodbus_server"), link, IMAGE, "E004011122334455"]
