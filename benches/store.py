"""This script measures the store. It needs no peers, so it also runs by itself: python3 benches/store.py [NAME...]"""

import json
import os
import shutil
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from statistics import median

from bench import TAGPROOF, WORK, run

LOTS = 1000
LISTED = 50

REMOVE_THE_CHAINS = """
    DROP TABLE chains;
    DROP INDEX repairs_by_run;
    DROP INDEX reference_checks;
    ALTER TABLE events DROP COLUMN trace;
    ALTER TABLE events DROP COLUMN link;
    ALTER TABLE repairs DROP COLUMN seal;
    ALTER TABLE positioners DROP COLUMN seal;
    ALTER TABLE gists DROP COLUMN seal;
    UPDATE events SET event = json_replace(json_remove(event, '$.issued.terms.chain'),
        '$.issued.terms.build', 'earlier', '$.issued.terms.result.judged_by', 'earlier')
        WHERE event LIKE '{"issued"%';
    UPDATE gists SET build = 'earlier', last_event = (SELECT max(id) FROM events);
    PRAGMA user_version = 5;"""
COPY_THE_LOT = [
    """INSERT INTO runs (id, name, supplier, setup, version)
        SELECT :copy, :name, supplier, setup, version FROM runs WHERE id = 1""",
    """INSERT INTO events (run, at, event, version)
        SELECT :copy, at, event, version FROM events WHERE run = 1 ORDER BY id""",
    "INSERT INTO traces SELECT :copy, bench, packets FROM traces WHERE run = 1 ORDER BY rowid",
    "INSERT INTO lot_tags SELECT :copy, position, tag, enrolment FROM lot_tags WHERE run = 1",
    """INSERT INTO gists (run, last_event, build, gist)
        SELECT :copy, (SELECT max(id) FROM events), build, gist FROM gists WHERE run = 1""",
]


def lot_seconds(program: str) -> float:
    return run("inspect --seed 1", program=program).processor_seconds


def chain_cost() -> str:
    """Compares the default lot's processor time with that of a program that has no chain.

    The two run at once on one core, so a change in the machine's speed affects both alike.
    """
    baseline = os.environ.get("TAGPROOF_BASELINE")
    if not baseline:
        return "set TAGPROOF_BASELINE to a program without the chain, built in the same way"
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    with ThreadPoolExecutor(2) as pool:
        pairs = [list(pool.map(lot_seconds, (TAGPROOF, baseline))) for _ in range(21)]
    os.sched_setaffinity(0, cores)
    ours, theirs = (median(times) for times in zip(*pairs, strict=True))
    return f"{ours:.3f} s against {theirs:.3f} s: {100 * (median(a / b for a, b in pairs) - 1):+.1f} %"


def verify() -> str:
    """Checks the signed folder of the default lot, as its customer would."""
    os.environ["TAGPROOF_PASSPHRASE"] = "benchmark"
    keys, out = run("keygen --save head.key").folder, run("inspect").folder / "reports/runs"
    run(f"authorise --out {out} --key {keys}/head.key --by Head")
    (folder,) = out.glob("*/signed/*")
    return f"{median(run(f'verify {folder} --key {keys}/head.pub').seconds for _ in range(9)):.3f} s"


def older_store() -> Path:
    """Makes a store of 1,000 default lots with their traces, as a release without chains would have left it."""
    first = run("inspect --supplier S")
    out, result = first.folder / "reports/runs", first.result()
    name = result["run"]
    del result["chain"]
    with closing(sqlite3.connect(out / "tagproof.sqlite")) as store:
        store.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        for (trigger,) in store.execute("SELECT name FROM sqlite_schema WHERE type = 'trigger'").fetchall():
            store.execute(f"DROP TRIGGER {trigger}")
        store.executescript(REMOVE_THE_CHAINS)
        names = [name] + [f"{name[:-6]}{copy:06x}" for copy in range(2, LOTS + 1)]
        for copy, new in enumerate(names[1:], 2):
            for sql in COPY_THE_LOT:
                store.execute(sql, {"copy": copy, "name": new})
        store.commit()
    for new in names:
        (out / new).mkdir(exist_ok=True)
    for new in [name, *names[-LISTED:]]:
        (out / new / "result.json").write_text(json.dumps(result | {"run": new}, indent=2))
    return out


def large_store() -> str:
    out = f"--out {older_store()}"
    upgrade = run(f"resume {out}", expected=2)
    first = run(f"history {out}")
    assert "ALTERED" not in first.output()
    history = [run(f"history {out}") for _ in range(9)]
    resume = median(run(f"resume {out}", expected=2).seconds for _ in range(9))
    check = run(f"history --check {out}")
    return (
        f"history {median(r.seconds for r in history):.3f} s "
        f"(processor {median(r.processor_seconds for r in history):.3f} s), resume {resume:.3f} s; "
        f"the upgrade {upgrade.seconds:.0f} s (processor {upgrade.processor_seconds:.0f} s), "
        f"and the first history after it {first.seconds:.2f} s (processor {first.processor_seconds:.2f} s); "
        f"history --check {check.seconds:.0f} s (processor {check.processor_seconds:.0f} s)"
    )


if __name__ == "__main__":
    for benchmark in (chain_cost, verify, large_store):
        if benchmark.__name__ in (sys.argv[1:] or [benchmark.__name__]):
            (WORK / "scratch").mkdir(parents=True, exist_ok=True)
            print(f"{benchmark.__name__}: {benchmark()}", flush=True)
            shutil.rmtree(WORK / "scratch")
