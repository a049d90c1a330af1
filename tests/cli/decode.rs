//! These tests cover `decode` and `encode`, and the forms of dump that `decode` reads.

use std::process::Stdio;

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;

const HEX: &str = "420D114200007B4142434445464748000000";
const UID: &str = "E004011122334455";

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn flipper(version: u8, uid: &str, data: &str, status: &str) -> String {
    format!(
        "Filetype: Flipper NFC device\nVersion: {version}\n# Nfc device type: any\nDevice type: ISO15693\nUID: {uid}\n\
         Block Count: 3\nBlock Size: 06\nData Content: {data}\nSecurity Status: {status}\nPassword Read: 5E C2 E7 00\n"
    )
}

fn proxmark_json(blocks: Value) -> String {
    let card = json!({ "uid": "55443322110104E0", "bytesperpage": "06", "pagescount": "0300", "locks": "000100" });
    json!({ "FileType": "15693 v5", "Card": card, "blocks": blocks }).to_string()
}

fn proxmark_record(length: usize, count: &[u8], memory_at: usize) -> Vec<u8> {
    let mut record = [&bytes("55443322110104E00000000006")[..], count, &[0, 0, 1]].concat();
    record.resize(memory_at, 0);
    record.extend(bytes(HEX));
    record.resize(length, 0xEE);
    record
}

#[rstest]
fn every_vector_decodes_and_encodes(#[values("iso21007", "jimga", "db31")] format: &str) {
    let lab = Lab::new();
    for line in std::fs::read_to_string(project(&format!("fixtures/vectors/{format}.jsonl")))
        .unwrap()
        .lines()
    {
        let vector: Value = serde_json::from_str(line).unwrap();
        let hex = vector["hex"].as_str().unwrap();
        let decoded = lab.json(
            &format!("decode {hex} --format {format}"),
            i32::from(vector["verdict"] == "fail"),
        );
        if vector["verdict"] == "pass" {
            assert_eq!(vector["warns"], decoded["findings"] != json!([]), "{}", vector["name"]);
            assert_eq!(
                lab.write("record.json", decoded.to_string())
                    .run("encode record.json")
                    .exits(0)
                    .stdout
                    .trim(),
                hex
            );
        }
    }
}

#[rstest]
#[case::spaced("a.txt", b"42 0d 11 42 00 00 7b 41 42\r\n43 44 45 46 47 48 00 00 00".to_vec())]
#[case::colons("a", b"42:0D:11:42:00:00:7B:41:42:43:44:45:46:47:48:00:00:00".to_vec())]
#[case::c_array("a.txt", b"{0x42,0xD,0x11,0x42,0x0,0x0,0x7B, // id\n0x4142434445464748, 0x000000};".to_vec())]
#[case::notepad("a.txt", utf16(HEX))]
#[case::xxd("a.txt", b"00000000: 420d 1142 0000 7b41 4243 4445 4647 4800  B..B..{ABCDEFGH.\n00000010: 0000                                     ..\n".to_vec())]
#[case::hexdump_c("a.txt", b"00000000  42 0d 11 42 00 00 7b 41  42 43 44 45 46 47 48 00  |B..B..{ABCDEFGH.|\n00000010  00 00                                             |..|\n00000012\n".to_vec())]
#[case::hexdump("a.txt", b"0000000 0d42 4211 0000 417b 4342 4544 4746 0048\n0000010 0000\n0000012\n".to_vec())]
#[case::od("a.txt", b"0000000 42 0d 11 42 00 00 7b 41 42 43 44 45 46 47 48 00\n0000020 00 00\n0000022\n".to_vec())]
#[case::raw("a.bin", bytes(HEX))]
#[case::eml("a.eml", b"420D11420000\n7B4142434445\n464748000000".to_vec())]
#[case::oldest_proxmark("a.json", json!({ "FileType": "15693", "raw": HEX }).to_string().into_bytes())]
fn every_form_of_dump_gives_the_same_memory(#[case] name: &str, #[case] content: Vec<u8>) {
    assert_eq!(Lab::new().write(name, content).json(&format!("decode {name}"), 0)["hex"], HEX);
}

#[test]
fn a_listings_star_repeats_the_line_before() {
    let zeros = "00 ".repeat(16);
    let listing = format!(
        "00000000  {}\n00000010  {zeros}\n*\n00000040\n",
        "41 08 11 42 00 00 7b bc 61 4e 00 00 00 00 00 00"
    );
    assert_eq!(
        Lab::new().write("a.txt", listing).json("decode a.txt", 0)["hex"].as_str().unwrap().len(),
        128
    );
}

#[rstest]
#[case::flipper_4("a.nfc", flipper(4, UID, HEX, "00 01 00").into_bytes())]
#[case::flipper_3("a.nfc", flipper(3, "55 44 33 22 11 01 04 E0", HEX, "03 00 01 00").into_bytes())]
#[case::proxmark_json("a.json", proxmark_json(json!({ "2": &HEX[24..], "0": &HEX[..12], "1": &HEX[12..24] })).into_bytes())]
#[case::proxmark_early("a.bin", proxmark_record(2139, &[3], 79))]
#[case::proxmark_4("a.bin", proxmark_record(2235, &[3], 175))]
#[case::proxmark_5("a.bin", proxmark_record(2332, &[3, 0], 272))]
fn a_tools_dump_gives_uid_memory_and_locks(#[case] name: &str, #[case] content: Vec<u8>) {
    let decoded = Lab::new().write(name, content).json(&format!("decode {name}"), 0);
    assert_eq!(
        (&decoded["uid"], &decoded["hex"], &decoded["locked_blocks"]),
        (&json!(UID), &json!(HEX), &json!([1]))
    );
    assert!(!decoded.to_string().contains("5EC2E7"));
}

#[test]
fn an_empty_security_status_leaves_the_locks_unknown() {
    assert_eq!(
        Lab::new().write("a.nfc", flipper(4, UID, HEX, "")).json("decode a.nfc", 0)["locked_blocks"],
        Value::Null
    );
}

#[rstest]
#[case::odd_digits("a.txt", b"42 0D\n11 4".to_vec(), &["line 2", "`4`"])]
#[case::letter_o("a.txt", b"42 0D 1O".to_vec(), &["`o`"])]
#[case::empty("a.txt", Vec::new(), &[])]
#[case::two_tags("a.txt", format!("{HEX}\n{HEX}").into_bytes(), &[])]
#[case::wrong_offset("a.txt", b"0000: 41 08\n0002: 11 42\n0006: 00 00".to_vec(), &["line 3", "6"])]
#[case::flipper_too_short("a.nfc", flipper(4, UID, &HEX[..20], "").into_bytes(), &["line 8", "Data Content", "10"])]
#[case::block_missing("a.json", proxmark_json(json!({ "0": &HEX[..12], "2": &HEX[24..] })).into_bytes(), &["block 1"])]
#[case::json_cut_short("a.json", b"{\"FileType\": \"156".to_vec(), &["JSON"])]
#[case::short_block("a.eml", b"420D1142\n0000".to_vec(), &["line 2", "2 bytes"])]
#[case::proxmark_cut_short("a.bin", [&bytes("55443322110104E0000000000450")[..], &[0; 900]].concat(), &["Proxmark3"])]
#[case::broken_workbook("a.xlsx", b"PK\x03\x04broken".to_vec(), &["XLSX"])]
fn a_damaged_file_is_an_error_and_not_a_failed_tag(
    #[case] name: &str,
    #[case] content: Vec<u8>,
    #[case] facts: &[&str],
) {
    let output = Lab::new().write(name, content).run(&format!("decode {name}"));
    output.refuses("damaged_file", &[&[name], facts].concat());
}

#[test]
fn memory_can_come_from_standard_input_or_from_unquoted_arguments() {
    let lab = Lab::new();
    let mut child =
        Process::start(lab.command("decode - --json").stdin(Stdio::piped()).stdout(Stdio::piped()));
    child.write(bytes(HEX));
    child.close_input();
    assert_eq!(child.finish().json()["hex"], HEX);
    assert_eq!(
        lab.json("decode 41 08 11 42 00 00 7B BC 61 4E", 0)["record"]["elements"][0]["number"],
        12_345_678
    );
}

#[test]
fn the_annotated_dump_names_things_and_marks_the_wrong_bytes() {
    let output = Lab::new()
        .run(&format!("decode {} --uid {UID}", vector("db31", "issued on 30 February")))
        .exits(1);
    let facts = ["NXP", "Guangdong", "ammonia", "!  5-8 ", "DB31/T365.1 7.3.4"];
    let lines = facts.map(|fact| lines_with(&output.stdout, fact)).concat();
    snapshot("annotated_dump", lines, &["R03"]);
}

#[rstest]
#[case::headed("Delivery 7\n\nNo;芯片UID;Memory (hex)\n", ';')]
#[case::bare("", '\t')]
fn a_delivery_ends_with_a_count_by_kind(#[case] head: &str, #[case] separator: char) {
    let [first, second, bad] =
        ["record 0", "record 1", "province 29"].map(|name| vector("db31", name));
    let rows = [(1, &first), (2, &second), (3, &first), (2, &second), (5, &bad)];
    let rows =
        rows.map(|(n, memory)| format!("{n}{separator}E00401000000000{n}{separator}{memory}\r\n"));
    let output = Lab::new()
        .write("lot.csv", head.to_owned() + &rows.concat())
        .run("decode lot.csv")
        .exits(1);
    let summary = output.stdout.rsplit("\n\n").next().unwrap();
    snapshot("count_by_kind", summary, &["5", "2 pass", "3 fail"]);
    for kind in ["repeated-uid", "repeated-signature", "repeated-cylinder-code"] {
        let row = &lines_with(summary, kind)[0];
        assert_eq!(row.split_whitespace().take(3).collect::<Vec<_>>(), ["1", "error", kind]);
    }
}

#[test]
fn a_damaged_row_is_named_and_the_rest_are_judged() {
    let table = format!("uid,memory\n{UID},{HEX}\n\nE004010000000002,41Z\n");
    let output = Lab::new().write("lot.csv", table).run("decode lot.csv");
    assert_facts(&output.stdout, &["1 pass"]);
    output.refuses("damaged_row", &["lot.csv: row 4"]);
}

#[test]
fn a_folder_is_read_whole() {
    let lab = Lab::new();
    lab.write("d/a.hex", HEX)
        .write("d/deeper/b.txt", vector("jimga", "record 0"))
        .write("d/.DS_Store", "x");
    assert_eq!(lab.run("decode d --json").exits(0).stdout.lines().count(), 2);
}

#[test]
fn a_users_layout_works_for_encode_and_decode() {
    let lab = Lab::new();
    lab.write("ours.toml", std::fs::read(project("fixtures/formats/example.toml")).unwrap());
    let hex = lab
        .write("r.json", r#"{"serial": "AB12", "un_number": 1017}"#)
        .run("encode r.json --layout ours.toml")
        .exits(0)
        .stdout;
    assert_eq!(
        lab.json(&format!("decode {hex} --layout ours.toml"), 0)["record"]["un_number"],
        1017
    );
    lab.write("r.json", r#"{"serial": "A", "un_number": 16384}"#)
        .run("encode r.json --layout ours.toml")
        .refuses("value_too_large", &["un_number"]);
}

#[rstest]
#[case::sound("", 0, &["RSA-1024"])]
#[case::cloned("--fault cloned-tag", 1, &["5.2.1"])]
fn the_suite_verifies_signatures(#[case] fault: &str, #[case] code: i32, #[case] facts: &[&str]) {
    let lab = Lab::new();
    lab.write("suite/issuer.pem", std::fs::read(project("fixtures/keys/simulator.pem")).unwrap());
    lab.write(
        "suite/signed.toml",
        "checks = ['data-format']\n[data-format]\nissuer_key = 'issuer.pem'",
    );
    let result = lab.json(&format!("run suite/signed.toml --seed 1 {fault}"), code);
    snapshot("signature", &check(&result, "data-format.record")["message"], facts);
}

#[test]
fn clones_in_a_lot_are_found_without_a_key() {
    let result = Lab::new().json(&format!("inspect --lot-size 20 {QUICK} --fault cloned-tag"), 1);
    snapshot("clone", first_message(&result, "data-format.record", "fail"), &["5.1"]);
}

#[test]
#[ignore = "reads ../shared"]
fn shared_dumps_of_other_tags_give_their_uid_and_memory() {
    use sha2::{Digest, Sha256};
    let folder = project("../shared/dumps");
    for line in std::fs::read_to_string(folder.join("expected.csv")).unwrap().lines().skip(1) {
        let [file, uid, _, _, sha256] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let decoded =
            run_to_end(Lab::new().command("decode --json").arg(folder.join(file))).exits(1).json();
        assert_eq!(decoded["uid"].as_str().unwrap_or_default(), uid);
        assert_eq!(Sha256::digest(bytes(decoded["hex"].as_str().unwrap()))[..], bytes(sha256));
        assert_eq!(decoded["findings"][0]["kind"], "no-data");
    }
}

#[test]
fn a_record_keeps_its_bytes_however_a_tool_spells_its_numbers() {
    let (lab, hex) = (Lab::new(), vector("iso21007", "chain 8, lengths in octets"));
    let record = lab
        .run(&format!("decode {hex} --json"))
        .stdout
        .replace(":290.0", ":290")
        .replace(":410", ":410.0");
    assert_eq!(
        lab.write("record.json", record).run("encode record.json").exits(0).stdout.trim(),
        hex
    );
}

#[test]
fn an_overdue_inspection_is_reported_only_if_the_day_is_given() {
    let mut image = vector("db31", "record 0");
    image.replace_range(320..356, "102010010120150101413100120120180101");
    let kinds =
        |day: &str| Lab::new().json(&format!("decode {image} {day}"), 0)["findings"].to_string();
    assert!(!kinds("").contains("overdue-inspection"));
    assert!(kinds("--on today").contains("overdue-inspection"));
}
