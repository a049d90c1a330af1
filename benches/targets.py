"""This script measures each of tagproof's performance targets. docs/performance.md has the figures."""

import json
import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from itertools import pairwise
from statistics import median, quantiles

import python_peers
from bench import IMAGE, TAGPROOF, WORK, Run, libmodbus, rig, run, scratch, serving, write
from station import station
from store import chain_cost, large_store, verify

ENDURANCE = "run endurance --allow wear --seed 1 --set endurance.cycles="
BASELINE = "[[stage]]\nname = 'baseline'\nkind = 'baseline'\ntitle = 'Baseline'\nclause = '8.1'\n"

SECONDS = {"placements": 12, "gap_changes": 15, "answers": 5}
# The dwells are conditioning, four hours in the chamber, and two storages with their recovery times.
DWELL_HOURS = 24 + 4 + 2 * (6 + 2)


def cycle_starts(finished: Run, function_at: int) -> list[int]:
    return [p.microseconds for p in finished.trace() if p.sent and p.data[function_at] == 0x10]


def round_trip_us(starts: list[int]) -> float:
    """Returns the time of one request. A cycle has three: it reads the UID, writes, and reads back."""
    return median(later - earlier for earlier, later in pairwise(starts)) / 3


def libmodbus_us(port: str, cycles: int) -> float:
    client = [str(WORK / "libmodbus_client"), port.rsplit(":")[-1], str(cycles)]
    return round_trip_us([int(at) for at in subprocess.check_output(client).split()])


def tcp() -> str:
    cycles, ours, theirs, whole = 20_000, [], [], []
    with serving(libmodbus("tcp")) as port:
        for _ in range(9):
            theirs.append(libmodbus_us(port, cycles))
            finished = run(f"{ENDURANCE}{cycles} {rig(port)}")
            ours.append(round_trip_us(cycle_starts(finished, 7)))
            whole.append(finished.seconds * 1e6 / cycles / 3)
    ratio = median(ours) / median(theirs)
    return (
        f"{median(ours):.1f} µs, libmodbus {median(theirs):.1f} µs: {ratio:.2f}x; whole command {median(whole):.1f} µs"
    )


def rtu() -> str:
    with serving(libmodbus("pty")) as port:
        peers = python_peers.minimalmodbus_us(port), python_peers.pymodbus_us(port)
        floor = libmodbus_us(port, 1000)
        finished = run(f"{ENDURANCE}1000 {rig(port, 'baud = 115200')}")
    gaps = [b.microseconds - a.microseconds for a, b in pairwise(finished.trace()) if b.sent]
    ours = round_trip_us(cycle_starts(finished, 1))
    return (
        f"{ours:.0f} µs, minimalmodbus {peers[0]:.0f}, pymodbus {peers[1]:.0f}, libmodbus with the gap {floor:.0f}; "
        f"from an answer to the next request, median {median(gaps):.0f} µs and shortest {min(gaps)}"
    )


def simulator(baud: int) -> list[str]:
    return [TAGPROOF, "simulate", "--seed", "1", "--pty", str(scratch() / "reader"), "--baud", str(baud)]


def paced() -> str:
    """Compares a real line with a run in virtual time, in which tagproof itself takes no time."""
    figures = []
    for baud in (9600, 76800):
        with serving(simulator(baud)) as port:
            real, floor = (cycle_starts(run(f"{ENDURANCE}200 {rig(at, f'baud = {baud}')}"), 1) for at in (port, "sim"))
        figures.append(f"{(real[199] - real[0]) / (floor[199] - floor[0]):.3f}x at {baud}")
    return ", ".join(figures)


def timing_error() -> str:
    """Measures the error in an operation's time.

    An operation has four requests, each delayed by 5 ms. The third is the only write of six words.
    """
    log_path, measured = scratch() / "log", []
    with log_path.open("w") as log, serving(libmodbus("tcp"), delay_us=5000, log=log) as port:
        for _ in range(250):
            check = run(f"run timing --set timing.repeats=2 {rig(port)}").result()["checks"][0]
            measured += sorted(m["value"] for m in check["measurements"] if m["unit"] == "ms")
    rows = [[int(field) for field in line.split()] for line in log_path.read_text().splitlines()]
    spans = [(rows[i + 1][3] - rows[i - 2][2]) / 1000 for i, row in enumerate(rows) if row[:2] == [0x10, 6]]
    known = [span for first in range(0, len(spans), 2) for span in sorted(spans[first : first + 2])]

    def errors(truths: list[float]) -> str:
        found = [abs(value - truth) for value, truth in zip(measured, truths, strict=True)]
        return f"median {median(found):.2f} ms, 99th percentile {quantiles(found, n=100)[98]:.2f} ms"

    return f"against the server's clock {errors(known)}; against the delays alone {errors([20] * len(known))}"


def entry_suite(level: str, stages: int) -> str:
    stage = (
        "[[stage]]\nname = 'size{}'\nkind = 'size'\ntitle = 'Size'\nclause = '6.1'\nclass = 'C'\ndrawing = 'd 30 +-1'\n"
    )
    source = f"[[class]]\nname = 'C'\nlevel = '{level}'\n{BASELINE}" + "".join(map(stage.format, range(stages)))
    return f"--suite {write('suite.toml', source)}"


def per_check() -> str:
    """Measures the cost of 20 more stages of 500 checks, each with one measurement and its limit."""
    few, many = (
        median(run(f"inspect --lot-size 150000 {entry_suite('II', stages)}").processor_seconds for _ in range(5))
        for stages in (1, 21)
    )
    ours, theirs = (many - few) * 1e6 / 10_000, median(python_peers.openhtf_phase_us() for _ in range(3))
    return f"{ours:.0f} µs, an OpenHTF phase {theirs:.0f} µs: 1/{theirs / ours:.1f}"


def default_lot() -> str:
    runs = [run("inspect") for _ in range(9)]
    return f"{median(r.seconds for r in runs):.2f} s, {max(r.peak_mib for r in runs):.0f} MiB"


def decode() -> str:
    figures = []
    for count in (100_000, 1_000_000):
        table = scratch() / "tags.csv"
        with table.open("w") as rows:
            rows.write("uid,memory\n")
            for row in range(count):
                tag = row if row % 10_000 else 1
                rows.write(f"E004{tag:012X},{IMAGE[:26]}{tag:06}{IMAGE[32:64]}{tag:08X}{IMAGE[72:]}\n")
        finished = run(f"decode {table}", expected=1)
        assert f"{count // 10_000}  error  repeated-uid" in finished.output()
        figures.append(f"{count:,} in {finished.seconds:.2f} s, {finished.peak_mib:.0f} MiB")
    return "; ".join(figures)


def readers() -> str:
    with ExitStack() as servers:
        rigs = [rig(servers.enter_context(serving(simulator(9600)))) for _ in range(16)]
        one, sixteen = (run(f"{ENDURANCE}100 {' '.join(rigs[:count])}").seconds for count in (1, 16))
    return f"endurance on 16 pseudo-terminals: {16 * one / sixteen:.1f}x"


def spread_lot() -> str:
    paced_rig = rig("sim", "baud = 76800\n[simulator]\nreal_time = true")
    lot = f"inspect --lot-size 150000 {entry_suite('III', 1)}"
    one, sixteen = (run(f"{lot} {f'{paced_rig} ' * count}").seconds for count in (1, 16))
    return f"800 tags in {one:.0f} s on one reader and {sixteen:.1f} s on 16: {one / sixteen:.1f}x"


def long_endurance() -> str:
    figures = []
    for cycles in (100_000, 1_000_000):
        finished = run(f"{ENDURANCE}{cycles}")
        store = (finished.folder / "reports/runs/tagproof.sqlite").stat().st_size / 2**20
        figures.append(f"{cycles:,} cycles: {finished.peak_mib:.0f} MiB, store {store:.1f} MiB")
    return "; ".join(figures)


def large_lot() -> str:
    finished = run("inspect --lot-size 500001")
    size = finished.file("report.html").stat().st_size / 2**20
    return f"{finished.seconds:.1f} s, {finished.peak_mib:.0f} MiB; report.html {size:.1f} MiB"


def hand_work() -> str:
    """Inspects the default lot on each kind of rig, and compares the medians of 20 seeds with the plan's hours."""
    spacers = "[stage]\ndriver = 'manual'"
    rigs = {
        "one at a time, spacers": ("modbus", spacers),
        "one at a time, positioner": ("modbus", ""),
        "trays of 40, spacers": ("feig", f"tray_size = 40\n{spacers}"),
        "trays of 40, positioner": ("feig", "tray_size = 40"),
    }
    lines = [", ".join(f"{seconds} s for each of the {act}" for act, seconds in SECONDS.items())]
    for name, (driver, keys) in rigs.items():
        options = rig("sim", keys, driver)
        efforts = [run(f"inspect --seed {seed} {options}").result()["lot"]["effort"] for seed in range(1, 21)]
        counts = ", ".join(
            f"{median(e[act] for e in efforts):.0f} {act} (at most {max(e[act] for e in efforts)})" for act in SECONDS
        )
        hands_on = median(sum(e[act] * seconds for act, seconds in SECONDS.items()) for e in efforts) / 3600
        elapsed = hands_on + median(e["reader_seconds"] for e in efforts) / 3600 + DWELL_HOURS
        plan = json.loads(run(f"plan --lot-size 1200 --json {options}").output())
        predicted = f"{plan['hands_on_seconds'] / 3600:.1f} and {plan['elapsed_seconds'] / 3600:.1f}"
        lines.append(f"{name}: {counts}; hands-on {hands_on:.1f} h, elapsed {elapsed:.1f} h (plan: {predicted})")
    return "\n  ".join(lines)


BENCHMARKS: list[Callable[[], str]] = [
    tcp,
    rtu,
    paced,
    timing_error,
    per_check,
    default_lot,
    chain_cost,
    verify,
    decode,
    readers,
    spread_lot,
    long_endurance,
    large_lot,
    large_store,
    hand_work,
    station,
]

if __name__ == "__main__":
    for benchmark in BENCHMARKS:
        if benchmark.__name__ in (sys.argv[1:] or [benchmark.__name__]):
            (WORK / "scratch").mkdir(exist_ok=True)
            print(f"{benchmark.__name__}: {benchmark()}", flush=True)
            shutil.rmtree(WORK / "scratch")
