//! These tests read files as other tools and people make them. Each file must give the same result as
//! the clean file, or an error that names the cause.

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;

fn with_case(name: &str) -> Lab {
    let lab = Lab::new();
    lab.write(name, std::fs::read(project("fixtures/cases").join(name)).unwrap());
    lab
}

#[rstest]
fn a_numbered_dump_decodes_like_the_clean_one(
    #[values("block", "taginfo", "numbered", "offsets", "proxmark")] kind: &str,
) {
    let [clean, numbered] = ["clean", kind]
        .map(|kind| format!("dump-{kind}.txt"))
        .map(|name| with_case(&name).json(&format!("decode {name}"), 0));
    assert_eq!((&numbered["hex"], &numbered["record"]), (&clean["hex"], &clean["record"]));
}

#[test]
fn a_table_of_blocks_is_one_tag() {
    let blocks = std::fs::read_to_string(project("fixtures/cases/dump-numbered.txt"))
        .unwrap()
        .replace(": ", ",");
    let decoded =
        Lab::new().write("tag.csv", format!("Block,Data\n{blocks}")).json("decode tag.csv", 0);
    assert_eq!(decoded["hex"].as_str().unwrap().len(), 512);
}

fn clean_plan() -> Value {
    with_case("list-clean.csv").json("plan list-clean.csv --seed 1", 0)
}

#[rstest]
#[case("list-html.xls", "")]
#[case("list.ods", "")]
#[case("list-a0.xlsx", "")]
#[case("list-readme.xlsx", "")]
#[case("list-footer.csv", "")]
#[case("list-decimal.csv", "")]
#[case("list-tag-id.csv", "")]
#[case("list-columns.csv", "--uid-column all")]
fn a_packing_list_gives_the_same_plan_as_the_clean_one(#[case] name: &str, #[case] options: &str) {
    assert_eq!(with_case(name).json(&format!("plan {name} --seed 1 {options}"), 0), clean_plan());
}

#[test]
fn uids_in_a_second_column_are_never_left_out() {
    with_case("list-columns.csv")
        .run("plan list-columns.csv")
        .refuses("second_uid_column", &["row 2", "column 2"]);
}

fn clean_list_with(last_rows: &str) -> Lab {
    let lab = Lab::new();
    lab.write(
        "list.csv",
        std::fs::read_to_string(project("fixtures/cases/list-clean.csv")).unwrap() + last_rows,
    );
    lab
}

#[rstest]
#[case(",,12")]
#[case("Signature,,\n2026-03-30,,")]
#[case("Subtotal,12 pcs,\nPage 1 of 1,,")]
#[case("合计,12,\n制单：张,审核：李,日期：2026-03-30")]
#[case("Checked by,J. Example,2026-03-30 10:05")]
#[case("Goods remain the seller's until paid for,,")]
fn totals_and_signatures_are_not_read_as_tags(#[case] last_rows: &str) {
    assert_eq!(clean_list_with(last_rows).json("plan list.csv --seed 1", 0), clean_plan());
}

#[rstest]
#[case::empty_uid("13,,1", &["row 14"])]
#[case::word("13,unreadable,1", &["row 14", "`unreadable`"])]
#[case::spreadsheet_error("13,#N/A,1", &["row 14", "`#N/A`"])]
#[case::short_uid("Total,E00401083C6DA5,1", &["14 digits"])]
#[case::uid_in_another_column("Spare,,E00401083C6DA500", &["column 3"])]
#[case::uid_in_a_note(",,replaced by E00401083C6DA500", &["E00401083C6DA500"])]
#[case::rounded_uid("13,16142028099287800000,1", &["16142028099287800000"])]
#[case::note_before_a_tag("see below,,\n13,E00401083C6DA500,1", &["row 14"])]
fn a_last_row_that_stands_for_a_tag_is_refused(#[case] last_rows: &str, #[case] facts: &[&str]) {
    clean_list_with(last_rows).run("plan list.csv").refuses("last_row", facts);
}

fn awaiting_entries(name: &str) -> Lab {
    let lab = with_case(name);
    let mut inspect = lab
        .rig("modbus", "no-reader", "")
        .command("inspect --lot-size 8 --seed 1 --rig rig.toml --set");
    run_to_end(inspect.arg("stage.size.drawing=diameter 30 +-0.3")).exits(3);
    lab
}

#[rstest]
fn a_humidity_is_taken_as_its_cell_shows_it(
    #[values("entries-percent.xlsx", "entries-rh.csv")] name: &str,
) {
    let result = awaiting_entries(name).json(&format!("enter --from {name}"), 0);
    assert_eq!(measured(check(&result, "db31-lot.conditioning"), "humidity"), 48.0);
}

#[rstest]
#[case::comma_before_hint("stage,position,uid,field,value,reason,hint\nsize,2,,diameter,30,9,,29.7 to 30.3 mm", &["`30,9`"])]
#[case::comma_in_short_row("stage,position,uid,field,value,reason,hint\nsize,2,,diameter,30,9", &["`30,9`"])]
#[case::comma_with_unit("stage,position,field,value\nsize,2,diameter,30,9 mm", &["`30,9 mm`"])]
#[case::value_under_reason("stage,position,field,value,reason\nsize,2,diameter,,30.9", &["30.9"])]
#[case::two_value_columns("stage,position,field,value,value 2\nsize,2,diameter,30,31", &["value 2"])]
#[case::fraction("stage,field,value\nconditioning,humidity,0.48", &["0.48", "%"])]
fn no_value_is_cut_or_dropped(#[case] sheet: &str, #[case] facts: &[&str]) {
    awaiting_entries("entries-comma.csv")
        .write("sheet.csv", sheet)
        .run("enter --from sheet.csv")
        .refuses("bad_sheet", facts);
}

#[test]
fn a_reference_range_may_have_a_fraction() {
    with_case("rig-range.toml")
        .json(&format!("inspect --lot-size 2 --rig rig-range.toml {QUICK}"), 0);
}

#[test]
#[ignore = "needs xmllint, and reads ../shared"]
fn shared_jenkins_schema_accepts_the_junit_file() {
    let lab = Lab::new();
    let results = [
        lab.json(&format!("run {QUICK} --fault slow-tag"), 1),
        lab.json("run timing --fault no-tag", 3),
        lab.json(&format!("inspect --lot-size 3 {QUICK} --fault warps --lang zh"), 1),
    ];
    let mut xmllint = std::process::Command::new("xmllint");
    xmllint.args(["--noout", "--schema"]).arg(project("../shared/cases/junit-10.xsd"));
    run_to_end(xmllint.args(results.iter().map(|result| lab.file_of(result, "junit.xml"))))
        .exits(0);
}
