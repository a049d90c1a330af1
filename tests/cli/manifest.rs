//! These tests cover packing lists: the forms that are read, and the mistakes that are refused.

use encoding_rs::GBK;
use rstest::rstest;
use serde_json::Value;

use crate::harness::*;

fn uids() -> impl DoubleEndedIterator<Item = String> {
    (1..=40).map(|n| format!("E0040108{:08X}", n * 7919))
}

fn rows(row: impl Fn(usize, &str) -> String) -> String {
    uids().enumerate().map(|(index, uid)| row(index + 1, &uid)).collect()
}

fn pairs(uid: &str) -> impl DoubleEndedIterator<Item = &str> {
    (0..8).map(|at| &uid[2 * at..2 * at + 2])
}

fn draw(name: &str, content: impl AsRef<[u8]>, options: &str) -> Value {
    Lab::new().write(name, content).json(&format!("plan {name} --seed 7 {options}"), 0)["draw"]
        .take()
}

#[rstest]
#[case::csv(format!("No,UID,Box\r\n{}", rows(|n, uid| format!("{n},{uid},1\r\n"))).into_bytes(), "")]
#[case::tsv(format!("tag uid\tbox\r{}", rows(|n, uid| format!("{uid}\t{n}\r"))).into_bytes(), "")]
#[case::title_and_total(format!("Packing list, week 12\n\n,,\nNo,Uid\n{}Total,40\n", rows(|n, uid| format!("{n},{uid}\n,,\n"))).into_bytes(), "")]
#[case::excel(format!("\u{FEFF}sep=;\nNo;UID\n{}", rows(|n, uid| format!("{n},5;=\"{uid}\"\n"))).into_bytes(), "")]
#[case::units(format!("No,UID,Mass\n,(hex),g\n{}", rows(|n, uid| format!("{n},{uid},3\n"))).into_bytes(), "")]
#[case::boxes(format!("{}40", rows(|n, uid| format!("Box {n}\nUID\n{uid}\n"))).into_bytes(), "")]
#[case::gbk(GBK.encode(&format!("装箱单\n序号,芯片唯一编号\n{}", rows(|n, uid| format!("{n},{uid}\n")))).0.into_owned(), "")]
#[case::utf16(format!("\u{FEFF}标签UID\r\n{}", rows(|_, uid| format!("{uid}\r\n"))).encode_utf16().flat_map(u16::to_le_bytes).collect(), "")]
#[case::separators(rows(|_, uid| pairs(&uid.to_lowercase()).collect::<Vec<_>>().join(":") + "\n").into_bytes(), "")]
#[case::air_order(rows(|_, uid| pairs(uid).rev().collect::<Vec<_>>().join(" ") + "\n").into_bytes(), "")]
#[case::other_order(uids().rev().collect::<Vec<_>>().join("\n").into_bytes(), "")]
#[case::named_column(format!("old,new\n{}", rows(|n, uid| format!("E0070000000000{n:02},{uid}\n"))).into_bytes(), "--uid-column NEW")]
#[case::numbered_column(rows(|n, uid| format!("E0070000000000{n:02},{uid}\n")).into_bytes(), "--uid-column 2")]
#[case::xlsx(std::fs::read(project("fixtures/manifests/list.xlsx")).unwrap(), "")]
fn every_packing_list_gives_the_same_draw(#[case] content: Vec<u8>, #[case] options: &str) {
    let plain = draw("list.txt", rows(|_, uid| format!("{uid}\n")), "");
    assert_eq!(plain.as_array().unwrap().len(), 30);
    assert_eq!(draw("list", content, options), plain);
}

#[rstest]
#[case::repeated_uid("UID\nE004010000000001\n\nE004010000000002\ne0:04:01:00:00:00:00:01", &["row 5", "E004010000000001", "row 2"])]
#[case::short_uid("UID\r\nE004010000000001\r\nE0040100000002", &["row 3", "`E0040100000002`", "14"])]
#[case::scientific_notation("n,UID\n1,E004010000000001\n2,4.0108E+13", &["row 3", "`4.0108E+13`"])]
#[case::number_in_first_row("4.0108E+13\nE004010000000001\nE004010000000002", &["row 1", "`4.0108E+13`"])]
#[case::short_uid_in_first_row("E00401000000001\nE004010000000001\nE004010000000002", &["row 1", "`E00401000000001`"])]
#[case::empty_uid("n,UID\n1,E004010000000001\n2,\n3,E004010000000003", &["row 3"])]
#[case::open_quote("UID,note\nE004010000000001,\"open\nE004010000000002,x\nE004010000000003,x\n", &["row 2"])]
#[case::two_columns("E004010000000001,E004010000000002", &["--uid-column"])]
#[case::quote_over_two_rows("UID,note\nE004010000000001,\"a\nE004010000000002,b\"\nE004010000000003,c", &["row 3"])]
#[case::letter_o_for_zero("EOO4O1OOOOOOOO11\nE004010000000001\nE004010000000002", &["row 1", "`EOO4O1OOOOOOOO11`"])]
#[case::letters_for_digits("E0040l000000l0S1\nE004010000000001\nE004010000000002", &["row 1", "`E0040l000000l0S1`"])]
#[case::total_in_every_row("n,for,UID\n1,Total,E004010000000001\n2,Total,E004010000000002\n3,Total,", &["row 4"])]
#[case::hash_before_numbers("No,UID\n#1,E004010000000001\n#2,E0040100000002\n#3,E004010000000003", &["row 3", "`E0040100000002`"])]
#[case::no_uids("name,colour\nbox,red", &[])]
fn a_bad_list_is_refused_with_the_row_and_the_cause(#[case] content: &str, #[case] facts: &[&str]) {
    Lab::new().write("list.csv", content).run("plan list.csv").refuses("bad_list", facts);
}

#[test]
fn a_number_in_a_workbook_is_a_mangled_uid() {
    let content = std::fs::read(project("fixtures/manifests/mangled.xlsx")).unwrap();
    Lab::new()
        .write("list.xlsx", content)
        .run("plan list.xlsx")
        .refuses("number_in_workbook", &["row 3", "`4.0108E+13`"]);
}

#[test]
fn the_tags_on_the_pick_list_are_the_ones_inspected() {
    let lab = Lab::new();
    lab.write("list.txt", rows(|_, uid| format!("{uid}\n")));
    let result = lab.json(&format!("inspect list.txt --rig sim {QUICK}"), 0);
    let timed: Value =
        checks(&result, "timing.operation").map(|check| check["uid"].clone()).collect();
    assert_eq!(timed, lab.json("plan list.txt --seed 7", 0)["draw"]);
    assert!(lab.run("plan list.txt --seed 7").stdout.contains(timed[0].as_str().unwrap()));
}
