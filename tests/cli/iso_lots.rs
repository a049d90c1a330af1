//! These tests inspect lots by ISO 21007-2, with and without its Annex E.

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;
use crate::html::elements;

const SMALL: &str = "--seed 1 --lot-size 20";
const DECLARED: &str = "[air-interface]
carrier = '13.56 MHz'
uplink_tolerance = 0.05
downlink_modulation = 'ASK'
downlink_coding = 'pulse position'
downlink_rate = [1.65, 26.48]
uplink_modulation = 'ASK'
uplink_coding = 'Manchester'
uplink_rate = 26.48
[protocol]
document = 'Data sheet <b>7</b>'";

fn inspect(lab: &Lab, arguments: &str, code: i32) -> Value {
    lab.json(&format!("inspect {SMALL} --suite {arguments}"), code)
}

#[rstest]
fn a_sound_lot_conforms_and_its_reports_cite_only_iso(
    #[values("iso-lot", "jimga-lot")] suite: &str,
) {
    let lab = Lab::new();
    let result = inspect(&lab, suite, 0);
    assert_eq!([&result["conformity"], &result["deviations"]], [&json!("conforms"), &json!([])]);
    assert_eq!(
        [&class(&result, "data")["aql"], &class(&result, "function")["aql"]],
        [&json!(null), &json!(1.0)]
    );
    assert_eq!(check(&result, &format!("{suite}.air-interface"))["source"], "supplier");
    snapshot(
        "whose_plans",
        &elements(&lab.report(&result, "report.html"), "<p class=\"leads\"")[0],
        &[],
    );

    let rejected =
        inspect(&lab, &format!("{suite} --fault blank-tag=30%,dead-tag=20%,cloned-tag=50%"), 1);
    for (result, file) in [&result, &rejected]
        .into_iter()
        .flat_map(|result| ["report.html", "result.json", "junit.xml"].map(|file| (result, file)))
    {
        let report = lab.report(result, file);
        assert!(!report.contains("DB31") && !report.contains("Table 12"), "{file}");
    }
}

#[rstest]
#[case("iso-lot --fault dead-tag=30%", "function", "does-not-conform")]
#[case::iso_allows_read_only_tags("iso-lot --fault locked-tag", "function", "not-stated")]
#[case("jimga-lot --fault locked-tag", "function", "does-not-conform")]
#[case("iso-lot --fault bad-date", "data", "does-not-conform")]
#[case("jimga-lot --fault cloned-tag=50%", "data", "does-not-conform")]
#[case("jimga-lot --fault short-range=30%", "function", "does-not-conform")]
#[case::further_than_the_standard_asks(
    "jimga-lot --fault short-range=30% --set uhf-range.read_m=3",
    "function",
    "not-stated"
)]
fn each_defect_counts_in_its_own_class(
    #[case] arguments: &str,
    #[case] failed: &str,
    #[case] conformity: &str,
) {
    let result = inspect(&Lab::new(), arguments, 1);
    for name in ["data", "function"] {
        assert_eq!(class(&result, name)["verdict"] == "fail", name == failed, "{name}");
    }
    assert_eq!(result["conformity"], conformity);
}

#[test]
fn read_only_tags_are_accepted_by_a_suite_that_expects_them() {
    let lab = Lab::new();
    let result = inspect(&lab, "iso-lot --fault locked-tag --set read_only=true", 0);
    snapshot("read_only_baseline", &check(&result, "iso-lot.baseline")["message"], &[]);
    lab.run("inspect --suite jimga-lot --set read_only=true")
        .refuses("read_only_refused", &["iso21007"]);
}

#[test]
fn a_weak_rig_fails_no_tag() {
    let result = inspect(&Lab::new(), "jimga-lot --fault weak-field", 3);
    assert_eq!(ids_with(&result, "fail"), [""; 0]);
    snapshot("weak_rig", conclusion(&result), &[]);
}

#[test]
fn jimga_data_on_other_tags_is_judged_alone_though_it_fills_them() {
    let lab = Lab::new();
    let result = inspect(lab.rig("feig", "sim", ""), "jimga-lot --rig rig.toml", 0);
    snapshot("only_data_judged", deviations(&result), &["Table E.2"]);
    snapshot("table_e_2_not_tested", lines_with(&result["caveats"].text(), "Table E.2"), &[]);
    assert_eq!(
        (measured(check(&result, "data-format.record"), "memory"), &result["conformity"]),
        (64.0, &json!("not-stated"))
    );
}

#[test]
fn a_declaration_comes_from_its_file_and_is_corrected_with_a_reason() {
    let lab = Lab::new();
    lab.write("slow.toml", DECLARED.replace("uplink_rate = 26.48", "uplink_rate = 6.62"))
        .write("right.toml", DECLARED);
    let result = inspect(&lab, "iso-lot --declaration slow.toml", 1);
    snapshot("slow_uplink", conclusion(&result), &["6.62 kbit/s", "8.3", "26-27"]);

    lab.run("enter --declaration right.toml").refuses(
        "correction_without_reason",
        &["right.toml:9:15", "uplink_rate", "air-interface", "`6.62`"],
    );
    let result = lab.json("enter --declaration right.toml --reason resent", 0);
    assert_eq!(result["verdict"], "pass");
    snapshot(
        "coding_warning",
        &check(&result, "iso-lot.air-interface")["warnings"],
        &["ISO/IEC 15693"],
    );
    assert!(lab.report(&result, "report.html").contains("Data sheet &lt;b&gt;7"));

    let result =
        lab.json("enter --stage air-interface --field downlink_tolerance --value 0.052", 0);
    assert_eq!([&result["verdict"], &result["conformity"]], ["fail", "does-not-conform"]);
}

#[rstest]
#[case::unknown_value("Manchester", "Manchster", "iso-lot", &["file.toml:8:17", "`Manchster`"])]
#[case::unknown_key("uplink_rate", "uplink_rat", "iso-lot", &["`uplink_rate`"])]
#[case::unknown_section("[protocol]", "[protocols]", "iso-lot", &["`protocol`"])]
#[case::wrong_suite("", "", "db31-lot", &["db31-lot"])]
fn a_bad_declaration_begins_no_run(
    #[case] right: &str,
    #[case] typed: &str,
    #[case] suite: &str,
    #[case] facts: &[&str],
) {
    let lab = Lab::new();
    lab.write("file.toml", DECLARED.replace(right, typed));
    lab.run(&format!("inspect --suite {suite} --declaration file.toml"))
        .refuses("bad_declaration", facts);
    assert!(!lab.path("reports").exists());
}

#[test]
fn init_writes_a_declaration_to_fill_in() {
    let lab = Lab::new();
    lab.run("init").exits(0);
    lab.run("inspect --suite iso-lot --declaration declaration.toml")
        .refuses("empty_declaration", &["declaration.toml"]);
    let blank = std::fs::read_to_string(lab.path("declaration.toml")).unwrap();
    lab.write(
        "declaration.toml",
        blank.replace("carrier = \"\"", "carrier = \"915 MHz\"\nTYPE = 'C'"),
    );
    snapshot(
        "declaration_of_other_tags",
        conclusion(&inspect(&lab, "suites/iso-lot.toml --declaration declaration.toml", 3)),
        &["915 MHz"],
    );
}

fn epc(tag: u32) -> String {
    format!("330DB2E90B500040000{tag:05X}")
}

fn tid(tag: u32) -> String {
    format!("E28011702000AB00000{tag:05X}")
}

fn list(header: &str, row: impl Fn(u32) -> String) -> String {
    [header.to_owned()].into_iter().chain((101..=120).map(row)).collect::<Vec<_>>().join("\n")
}

#[rstest]
#[case::epcs(list("No,EPC", |tag| format!("{tag},{}", epc(tag))), epc(101))]
#[case::bare_tids(list("", |tag| tid(tag).to_lowercase()), tid(101))]
#[case::both(list("EPC;TID", |tag| format!("{};{}", epc(tag), tid(tag))), tid(101))]
#[case::tids_with_no_serial(list("TID,UII", |tag| format!("E2003412,{}", epc(tag))), epc(101))]
fn a_packing_list_may_hold_epcs_or_tids(#[case] list: String, #[case] first: String) {
    let lab = Lab::new();
    lab.write("list.csv", list).rig("llrp", "sim", "tray_size = 40");
    let result = lab.json("inspect list.csv --suite iso-lot --rig rig.toml --set class.data.level=III --set class.function.aql=0.01", 0);
    let listed_first = checks(&result, "data-format.record")
        .chain(checks(&result, "iso-lot.baseline"))
        .find(|check| check["position"] == 1);
    assert_facts(&listed_first.unwrap()["uid"], &[&first]);
    assert_eq!(result["lot"]["effort"]["placements"], 2, "the reference, and one tray");
    let after = lab.json(&format!("enter --tag {first} --lost --reason dropped"), 0);
    assert_eq!(after["lot"]["withdrawn"][0]["position"], 1);
}

#[rstest]
#[case::short_epc(list("EPC", |tag| epc(tag)[..if tag == 107 { 20 } else { 24 }].to_owned()), "sim-uhf", &["row 8", "330DB2E90B5000400000", "20"])]
#[case::repeated_epc(list("EPC", |tag| epc(tag.max(102))), "sim-uhf", &["row 2"])]
#[case::epc_as_a_number(list("EPC", |tag| if tag == 120 { "3.30E+23".to_owned() } else { epc(tag) }), "sim-uhf", &["row 21"])]
#[case::tids_with_no_serial(list("TID", |tag| format!("E2003412{tag:016X}")), "sim-uhf", &["EPC"])]
#[case::epcs_on_an_hf_reader(list("EPC", epc), "rig.toml", &["LLRP"])]
#[case::uids_on_a_uhf_reader(list("UID", |tag| format!("E00401{tag:010X}")), "sim-uhf", &["LLRP"])]
fn a_list_that_would_miss_tags_is_refused(
    #[case] list: String,
    #[case] rig: &str,
    #[case] facts: &[&str],
) {
    let lab = Lab::new();
    lab.write("list.csv", list).rig("feig", "sim", "");
    lab.run(&format!("inspect list.csv --suite iso-lot --rig {rig}")).refuses("bad_list", facts);
}
