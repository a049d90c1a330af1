//! These tests imitate what the shells of Windows do to a command's arguments and its output.

use encoding_rs::{GBK, WINDOWS_1252};
use rstest::rstest;

use crate::harness::*;

/// Decodes GBK as Windows does. A byte above 0x80 always forms a pair with the next byte, and a pair
/// that is not a character becomes `?`.
fn as_gbk(bytes: &[u8]) -> String {
    let (mut text, mut rest) = (String::new(), bytes);
    while let [first, ..] = rest {
        let (character, after) = rest.split_at(rest.len().min(if *first > 0x80 { 2 } else { 1 }));
        let decoded = GBK.decode_without_bom_handling_and_without_replacement(character);
        text.push_str(decoded.as_deref().unwrap_or("?"));
        rest = after;
    }
    text
}

fn as_latin(bytes: &[u8]) -> String {
    WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned()
}

/// Imitates PowerShell 5's `>`, which decodes by the code page and writes lines of UTF-16.
fn redirected(output: &str, decode: fn(&[u8]) -> String) -> Vec<u8> {
    let lines: String = decode(output.as_bytes()).lines().flat_map(|line| [line, "\r\n"]).collect();
    format!("\u{FEFF}{lines}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[rstest]
fn a_rig_file_survives_powershell(#[values(as_gbk, as_latin)] decode: fn(&[u8]) -> String) {
    let lab = Lab::new();
    let simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    let printed = lab.run(&format!("doctor {} --lang zh", simulator.0.port)).exits(0).stdout;
    assert!(!printed.is_ascii());
    assert_eq!(decode(printed.as_bytes()).lines().count(), printed.lines().count());
    lab.write("found.toml", redirected(&printed, decode)).json("run timing --rig found.toml", 0);
}

#[rstest]
fn a_template_survives_powershell(#[values(as_gbk, as_latin)] decode: fn(&[u8]) -> String) {
    let lab = Lab::new();
    let _simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    lab.write("suite.toml", FINISH_ONLY);
    lab.json("inspect --suite suite.toml --lot-size 8 --rig rig.toml --lang zh", 3);
    let printed = lab.run("enter --template").exits(0).stdout;
    let filled = printed.replace(",,,", ",pass,,").replace("finish,1,,,", "finish,1,,");
    let commas = |text: &str| text.matches(',').count();
    assert_eq!(commas(&decode(printed.as_bytes())), commas(&printed));
    let entered = |sheet: Vec<u8>| lab.write("sheet.csv", sheet).run("enter --from sheet.csv");
    let rows = printed.lines().count() - 1;
    let stderr = entered(redirected(&filled, decode)).exits(0).stderr;
    assert!(rows > 0 && stderr.contains(&rows.to_string()), "{stderr}");
}

#[test]
fn doctor_and_enter_save_a_new_file_and_never_write_over_one() {
    let lab = Lab::new();
    let simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    let doctor = format!("doctor {} --lang zh --save found.toml", simulator.0.port);
    assert_eq!(lab.run(&doctor).exits(0).stdout, "");
    lab.run(&doctor).refuses("file_exists_in_chinese", &["found.toml"]);
    lab.write("suite.toml", FINISH_ONLY);
    lab.json("inspect --suite suite.toml --lot-size 8 --rig found.toml", 3);

    assert_eq!(lab.run("enter --template --save sheet.csv").exits(0).stdout, "");
    let saved = || std::fs::read_to_string(lab.path("sheet.csv")).unwrap();
    assert_eq!(saved(), lab.run("enter --template").stdout);
    lab.write("sheet.csv", "days of work");
    lab.run("enter --template --save sheet.csv").refuses("file_exists", &["sheet.csv"]);
    assert_eq!(saved(), "days of work");

    lab.run("doctor ./no-such-port --save none.toml").exits(3);
    assert!(!lab.path("none.toml").exists());
}

#[test]
fn decode_expands_wildcards_itself() {
    let lab = Lab::new();
    for name in ["lot [2]/a.hex", "lot [2]/B.HEX", "lot [2]/c.txt", "lot 2/d.hex"] {
        lab.write(name, "4108114200007BBC614E");
    }
    let output = run_to_end(lab.command("decode --json").arg("lot [2]/*.hex"));
    let source =
        |line: &str| serde_json::from_str::<serde_json::Value>(line).unwrap()["source"].take();
    let sources: Vec<_> = output.stdout.lines().map(source).filter(|it| it.is_string()).collect();
    let names: Vec<_> = sources.iter().map(|it| it.as_str().unwrap().replace('\\', "/")).collect();
    assert_eq!(names, ["lot [2]/B.HEX", "lot [2]/a.hex"]);
    lab.run("decode *.nfc").refuses("no_file_matches", &["*.nfc"]);
}
