//! These tests cover what a new user meets first: `init`, the help and the manual. They also cover
//! several readers at once, and the limits on the size of input.

use rstest::rstest;

use crate::harness::*;

#[test]
fn init_writes_files_that_work_and_overwrites_none() {
    let lab = Lab::new();
    lab.write("suites/timing.toml", "checks = ['timing']\n[timing]\nlimit_ms = 1")
        .run("init")
        .exits(0);
    lab.json("run suites/timing.toml", 1);
    lab.json(&format!("inspect --suite suites/db31-lot.toml --lot-size 8 {QUICK}"), 0);
    assert!(std::fs::read_to_string(lab.path("rig.toml")).unwrap().contains("driver = \"modbus\""));
}

#[rstest]
fn completions_know_the_commands(#[values("bash", "zsh", "fish", "powershell")] shell: &str) {
    assert!(Lab::new().run(&format!("completions {shell}")).exits(0).stdout.contains("selftest"));
}

/// Splits a command as a shell would, as far as the manual needs.
fn words(line: &str) -> Vec<String> {
    let command = line.split(['#', '>', '|']).next().unwrap().split("   ").next().unwrap();
    let parts = command.split('"').enumerate();
    parts
        .flat_map(
            |(i, part)| if i % 2 == 1 { vec![part] } else { part.split_whitespace().collect() },
        )
        .map(str::to_owned)
        .collect()
}

/// Returns the code blocks of a Markdown page.
fn code_in(page: String) -> String {
    page.split("```").skip(1).step_by(2).collect()
}

/// With `--help` after it, a command's arguments are parsed and nothing is run.
#[test]
fn every_command_in_the_manual_and_the_help_is_one_that_parses() {
    let lab = Lab::new();
    let pages = std::fs::read_dir(project("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([project("README.md")]);
    let mut texts: Vec<String> =
        pages.filter_map(|page| std::fs::read_to_string(page).ok()).map(code_in).collect();
    let help = lab.run("--help").stdout;
    let commands =
        help.split("Commands:").nth(1).unwrap().lines().skip(1).take_while(|line| !line.is_empty());
    for command in commands
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
    {
        if command != "help" {
            texts.push(lab.run(&format!("{command} --help")).exits(0).stdout);
            let mut lines = texts.last().unwrap().lines();
            assert!(lines.any(|line| line.starts_with("  tagproof ")), "{command} has no example");
        }
    }
    let examples: Vec<Vec<String>> = texts
        .iter()
        .flat_map(|text| text.lines())
        .filter(|line| line.trim().starts_with("tagproof "))
        .map(|line| words(line.trim()))
        .collect();
    assert!(examples.len() > 50);
    for example in examples {
        run_to_end(lab.command("").args(&example[1..]).arg("--help")).exits(0);
    }
}

#[test]
fn several_readers_share_a_lot_and_give_the_same_verdicts() {
    let lab = Lab::new();
    let arguments = format!("inspect --lot-size 60 {QUICK} --fault slow-tag=10%");
    assert_eq!(
        lot_as_judged(&lab.json(&format!("{arguments} --rig sim --rig sim --rig sim"), 1)),
        lot_as_judged(&lab.json(&arguments, 1))
    );
}

#[test]
fn one_readers_fault_does_not_stop_the_others() {
    let lab = Lab::new();
    let _sound = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    lab.write("gone.toml", "[reader]\ndriver = 'modbus'\nport = './no-such-port'");
    let result = lab.json("run timing --rig gone.toml --rig rig.toml", 3);
    let verdicts: Vec<_> = checks(&result, "timing.operation")
        .map(|check| check["verdict"].as_str().unwrap())
        .collect();
    assert_eq!(verdicts, ["inconclusive", "pass"]);
}

#[test]
fn a_lot_goes_on_without_a_reader_that_cannot_be_used() {
    let lab = Lab::new();
    lab.rig("modbus", "sim", "[tag]\nreference_range_mm = 70");
    let result = lab.json(&format!("inspect --lot-size 8 {QUICK} --rig rig.toml --rig sim"), 0);
    assert_eq!(ids_with(&result, "inconclusive"), ["db31-lot.rig"]);
}

#[cfg(target_os = "linux")]
#[rstest]
#[case::rig("run --rig /dev/zero", &["1 MiB"])]
#[case::dump("decode /dev/zero", &["1 MiB"])]
#[case::record("encode /dev/zero", &["64 MiB"])]
#[case::record_on_stdin("encode - < /dev/zero", &["64 MiB"])]
#[case::dump_on_stdin("decode - < /dev/zero", &["1 MiB"])]
#[case::list("plan /dev/zero", &["/dev/zero"])]
#[case::long_row("plan long.csv", &["1 MiB"])]
#[case::workbook("plan bomb.xlsx", &["256 MiB"])]
#[case::nested_toml("run deep.toml", &["deep.toml:1"])]
#[case::nested_json("decode deep.json", &["deep.json"])]
fn an_input_past_its_limit_is_refused_within_a_memory_cap(
    #[case] arguments: &str,
    #[case] facts: &[&str],
) {
    let lab = Lab::new();
    lab.write("long.csv", "UID\n".to_owned() + &"E0".repeat(1 << 20));
    lab.write("deep.toml", "checks = ".to_owned() + &"[".repeat(100_000))
        .write("deep.json", "{\"a\":".repeat(100_000));
    lab.write("bomb.xlsx", std::fs::read(project("fixtures/manifests/oversized.xlsx")).unwrap());
    let script = format!("ulimit -v 400000; exec \"$0\" {arguments}");
    run_to_end(
        std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_tagproof")])
            .current_dir(lab.path("")),
    )
    .refuses("too_large", facts);
}
