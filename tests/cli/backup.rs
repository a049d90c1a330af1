//! These tests cover `backup`, and the warning about where the store is.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;
use crate::interrupting::{CHECKPOINTS, kill, start_until, stored};

const RUN: &str = "run timing";
const SECRET_KEY: &str = "untrusted comment: mine\nRWRTY0IyAAAAAAAAAAAAAAAAAAAAAAAA\n";

/// Returns the content of every file under a folder, by its path there.
fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut found = BTreeMap::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.file_type().unwrap().is_dir() {
            let inner = contents(&entry.path()).into_iter();
            found.extend(inner.map(|(path, content)| (format!("{name}/{path}"), content)));
        } else {
            found.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    found
}

fn runs_in(lab: &Lab, out: &str) -> Vec<Value> {
    let history = lab.json(&format!("history --out {out}"), 0);
    assert_eq!(history["unreadable"], json!([]));
    history["runs"].as_array().unwrap().iter().map(|run| run["run"].clone()).collect()
}

fn lab_with_a_backup() -> Lab {
    let lab = Lab::new();
    lab.json(RUN, 0);
    lab.json("backup --to copy", 0);
    lab
}

#[test]
fn a_backup_works_as_an_out_folder_and_is_replaced_by_the_next() {
    let lab = lab_with_a_backup();
    lab.run("report --verify --out copy").exits(0);
    lab.write("copy/Thumbs.db", "");
    lab.json(RUN, 0);
    assert_eq!(lab.json("backup --to copy", 0)["runs"], 2);
    assert_eq!(runs_in(&lab, "copy"), runs_in(&lab, "reports/runs"));
    lab.run("report --verify --out copy").exits(0);
    assert!(!lab.path("copy.tagproof-work").exists());
}

#[test]
fn a_backup_has_what_is_only_in_the_log_during_a_run_and_after_a_kill() {
    let lab = Lab::new();
    let _simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    let endless = "run endurance --rig rig.toml --allow wear --set endurance.cycles=9999999";
    let run = start_until(&lab, endless, CHECKPOINTS, 1);
    let count_in_copy = |rows: &str| -> u32 {
        let copy = rusqlite::Connection::open(lab.path("copy/tagproof.sqlite")).unwrap();
        copy.query_row(&format!("SELECT count(*) FROM {rows}"), [], |row| row.get(0)).unwrap()
    };
    lab.json("backup --to copy", 0);
    assert!(count_in_copy(CHECKPOINTS) >= 1);

    kill(run);
    assert!(lab.path("reports/runs/tagproof.sqlite-wal").metadata().unwrap().len() > 0);
    lab.json("backup --to copy", 0);
    assert_eq!(count_in_copy("events"), stored(&lab, "events"));
    assert_eq!(count_in_copy("repairs WHERE NOT done"), 1);
}

#[test]
fn the_labs_files_are_copied_and_private_keys_are_not() {
    let lab = Lab::new();
    lab.json(RUN, 0);
    let settings = "# Our lab\n[lab]\nlogo = '../../logo.png'\npeople = [{ name = 'Li', key = 'keys/li.pub' }, { name = 'Wu', key = '../wu.pub' }, { name = 'Xu', key = 'xu.pub' }, { name = 'Ma', key = 'RWQf6LRCGA9i53mlYecO4IzT51TGPpvWucNSCh1CBM0QTaLn73Y7GFO3' }]";
    lab.write("reports/runs/lab.toml", settings).write("logo.png", "picture");
    lab.write("reports/runs/rigs/a.toml", "[lab]\nlogo = '../../../logo.png'");
    lab.write("reports/runs/keys/li.pub", "public").write("reports/wu.pub", SECRET_KEY);
    lab.write("reports/runs/keys/notes.txt", SECRET_KEY);

    let output = lab.run("backup --to copy --json").exits(0);
    let left_out = output.json()["left_out"].text().replace('\\', "/");
    assert_eq!(left_out, "keys/notes.txt | private-key\nxu.pub | missing\n../wu.pub | private-key");
    assert!(output.stderr.contains("keys/notes.txt"));
    let copy = contents(&lab.path("copy"));
    assert!(copy.values().all(|content| content != SECRET_KEY.as_bytes()));
    assert_eq!(copy["keys/li.pub"], b"public");
    for (folder, file) in [("copy", "lab.toml"), ("copy/rigs", "rigs/a.toml")] {
        let settings: toml::Table = toml::from_slice(&copy[file]).unwrap();
        let logo = lab.path(folder).join(settings["lab"]["logo"].as_str().unwrap());
        assert!(logo.canonicalize().unwrap().starts_with(lab.path("copy").canonicalize().unwrap()));
        assert_eq!(std::fs::read(logo).unwrap(), b"picture");
    }
    assert!(copy["lab.toml"].starts_with(b"# Our lab"));
    lab.json("backup --to copy", 0);
}

#[cfg(unix)]
#[test]
fn no_link_is_followed() {
    let lab = Lab::new();
    lab.json(RUN, 0);
    lab.write("private/diary", "mine").write("reports/runs/lab.toml", "[lab]\nlogo = 'out/diary'");
    std::os::unix::fs::symlink(lab.path("private"), lab.path("reports/runs/out")).unwrap();
    assert_eq!(
        lab.json("backup --to copy", 0)["left_out"],
        json!([{ "file": "out", "why": "link" }])
    );
    assert!(contents(&lab.path("copy")).values().all(|content| content != b"mine"));

    std::os::unix::fs::symlink(lab.path("reports/runs"), lab.path("way-in")).unwrap();
    lab.run("backup --to way-in/copy").exits(2);
    assert!(!lab.path("reports/runs/copy").exists());
}

#[rstest]
#[case::not_a_backup(|lab: &Lab| std::fs::remove_file(lab.path("copy/tagproof-backup.json")).unwrap(), "not a backup")]
#[case::newer_work(|lab: &Lab| drop(lab.json("run timing --out copy", 0)), "newer work")]
#[case::a_users_file(|lab: &Lab| { lab.write("copy/notes/a.txt", "mine"); }, "notes/a.txt")]
#[case::lost_records(|lab: &Lab| lab.store().execute_batch("DELETE FROM events WHERE id = 2").unwrap(), "lost or changed")]
#[case::a_folder_in_the_way(|lab: &Lab| { lab.write("copy.tagproof-work/unfinished/a", "mine"); }, "needs this name")]
#[case::another_store(|lab: &Lab| {
    std::fs::remove_dir_all(lab.path("reports")).unwrap();
    lab.json(RUN, 0);
}, "another store")]
fn a_folder_that_holds_anything_else_is_left_as_it_is(#[case] change: fn(&Lab), #[case] why: &str) {
    let lab = lab_with_a_backup();
    change(&lab);
    let outside_the_source = || {
        let mut files = contents(&lab.path(""));
        files.retain(|path, _| !path.starts_with("reports/"));
        files
    };
    let before = outside_the_source();
    assert_facts(lab.run("backup --to copy").exits(2).stderr, &[why]);
    assert!(outside_the_source() == before);
}

#[rstest]
fn a_wrong_place_is_refused(
    #[values("reports/runs", "reports/runs/copy", "reports", "file", "no/such/drive")] to: &str,
) {
    let lab = Lab::new();
    lab.write("file", "kept").json(RUN, 0);
    let before: Vec<String> = contents(&lab.path("")).into_keys().collect();
    lab.run(&format!("backup --to {to}")).exits(2);
    assert_eq!(contents(&lab.path("")).into_keys().collect::<Vec<_>>(), before);
}

#[rstest]
#[case::an_event("UPDATE events SET at = '2020-01-01T00:00:00Z' WHERE id = 1")]
#[case::the_trace("DELETE FROM traces")]
fn an_altered_run_is_named_and_never_replaces_its_good_backup(#[case] sql: &str) {
    let lab = Lab::new();
    let result = lab.json(RUN, 0);
    lab.run("backup --to good").exits(0);
    lab.store().execute_batch(sql).unwrap();
    assert_facts(lab.run("backup --to good").exits(2).stderr, &[&result["run"].text()]);
    lab.run("history --check --out good").exits(0);
    assert_eq!(lab.json("backup --to new", 1)["unreadable"][0]["run"], result["run"]);
}

#[test]
fn a_damaged_run_is_named_and_the_others_are_still_copied() {
    let lab = Lab::new();
    let (damaged, whole) = (lab.json(RUN, 0), lab.json(RUN, 0));
    lab.store().execute_batch("UPDATE runs SET setup = '{' WHERE id = 1").unwrap();
    assert_eq!(lab.json("backup --to copy", 1)["unreadable"][0]["run"], damaged["run"]);
    assert_eq!(lab.json("history --out copy", 0)["runs"][0]["run"], whole["run"]);
}

/// Each backup is killed a little later than the one before. Its source has one more run and other files than the
/// backup that it replaces, so a mixture of the two would show.
#[cfg(target_os = "linux")]
#[test]
fn a_kill_at_any_moment_leaves_the_old_backup_or_the_new() {
    const KILLS: u32 = 60;
    let (lab, mut generation) = (Lab::new(), 0);
    let add_work = |generation: &mut usize| {
        *generation += 1;
        lab.json(RUN, 0);
        (0..8).for_each(|file| {
            lab.write(&format!("reports/runs/notes/{file}"), generation.to_string());
        });
    };
    add_work(&mut generation);
    lab.json("backup --to copy", 0);
    add_work(&mut generation);
    let (mut delay, mut kept_old, mut left_work) = (std::time::Duration::ZERO, 0, 0);
    let started = Instant::now();
    lab.json("backup --to timed", 0);
    let step = started.elapsed() / 20;
    for kill in 0.. {
        let mut backup = Process::start(lab.command("backup --to copy").stdout(Stdio::null()));
        let started = Instant::now();
        wait_until("the moment to kill", || started.elapsed() >= delay || backup.has_ended());
        backup.kill();
        left_work += u32::from(lab.path("copy.tagproof-work").exists());

        let (files, runs) = (contents(&lab.path("copy")), runs_in(&lab, "copy"));
        assert!((generation - 1..=generation).contains(&runs.len()));
        assert!(
            (0..8).all(|file| files[&format!("notes/{file}")] == runs.len().to_string().as_bytes())
        );
        assert!(runs.iter().all(|run| files.contains_key(&format!("{}/result.json", run.text()))));
        if runs.len() < generation {
            (kept_old, delay) = (kept_old + 1, delay + step);
        } else if kill >= KILLS {
            break;
        } else {
            // The next kills come closer to the moment of the exchange.
            delay = delay * 3 / 4;
            add_work(&mut generation);
        }
        assert!(kill < 50 * KILLS, "no backup came to its end");
    }
    assert!(kept_old > 0 && left_work > 0, "no kill came during a backup");
    lab.json("backup --to copy", 0);
    assert!(!lab.path("copy.tagproof-work").exists());
}

/// A limit on the size of a file makes a write fail as a full disk does.
#[cfg(unix)]
#[rstest]
fn a_full_disk_leaves_the_old_backup(#[values(70, 2000)] blocks: u32) {
    let lab = lab_with_a_backup();
    lab.write("reports/runs/scan.pdf", vec![1; 3 << 20]).json(RUN, 0);
    let before = contents(&lab.path("copy"));
    let mut limited = std::process::Command::new("sh");
    limited
        .arg("-c")
        .arg(format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" backup --to copy"));
    run_to_end(limited.arg(env!("CARGO_BIN_EXE_tagproof")).current_dir(lab.path(""))).exits(3);
    assert!(contents(&lab.path("copy")) == before);
    assert!(!lab.path("copy.tagproof-work").exists());
}

#[test]
fn a_store_in_a_synced_folder_draws_one_warning() {
    let lab = Lab::new();
    let warnings = |output: Output| output.exits(0).stderr.matches("tagproof backup").count();
    assert_eq!(warnings(lab.run(RUN)), 0);
    assert_eq!(
        warnings(run_to_end(lab.command("history").env("OneDrive", lab.path("reports")))),
        1
    );
    assert_eq!(warnings(run_to_end(lab.command("history").env("OneDrive", ""))), 0);
    lab.write(".stfolder/marker", "");
    assert_eq!(warnings(lab.run("run timing --json --out new/folder")), 1);
    assert_eq!(warnings(lab.run("selftest --list")), 0);
}
