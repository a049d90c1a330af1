//! These tests cover keys, `authorise`, and what `verify` finds in a signed folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use rstest::rstest;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::harness::*;
use crate::html::visible;

const PASSPHRASE: &str = "correct horse 马";
const LOT: &str = "inspect --lot-size 8 --seed 7";
const AUTHORISE: &str = "authorise --key head.key --by Head";

fn with_passphrase(lab: &Lab, arguments: &str) -> Output {
    run_to_end(lab.command(arguments).env("TAGPROOF_PASSPHRASE", PASSPHRASE))
}

/// Returns a lab that has the key `head.key`, and has inspected a lot.
fn lab_with_a_key(more: &str) -> Lab {
    let lab = Lab::new();
    with_passphrase(&lab, "keygen --save head.key").exits(0);
    lab.run(&format!("{LOT} {more}"));
    lab
}

/// Authorises the latest run. Returns the result, and the signed folder.
fn authorise(lab: &Lab, more: &str) -> (Value, PathBuf) {
    let result = with_passphrase(lab, &format!("{AUTHORISE} {more} --json")).exits(0).json();
    let folder = lab.path(&result["folder"].text());
    (result, folder)
}

fn files_in(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries
        .map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap()))
        .collect()
}

/// Returns another machine, which has the folder as `sent` and the public key, and no store.
fn customer_of(lab: &Lab, folder: &Path) -> Lab {
    let customer = Lab::new();
    customer.write("head.pub", fs::read(lab.path("head.pub")).unwrap());
    for (name, content) in files_in(folder) {
        customer.write(&format!("sent/{name}"), content);
    }
    customer
}

fn problems(customer: &Lab, arguments: &str) -> Vec<String> {
    let result = customer.json(&format!("verify sent {arguments}"), 1);
    result["problems"].as_array().unwrap().iter().map(|problem| problem["kind"].text()).collect()
}

/// Edits files of the customer's folder, and signs it again with the lab's own key, as a dishonest lab could.
fn forge(lab: &Lab, customer: &Lab, edit: impl Fn(&str, String) -> String) {
    let mut list = String::new();
    for (name, content) in
        files_in(&customer.path("sent")).into_iter().filter(|(name, _)| !name.starts_with("SHA"))
    {
        let content = edit(&name, String::from_utf8(content).unwrap());
        let hash: String =
            Sha256::digest(&content).iter().map(|byte| format!("{byte:02x}")).collect();
        list += &format!("{hash}  {name}\n");
        customer.write(&format!("sent/{name}"), content);
    }
    sign_list(lab, customer, &list);
}

fn sign_list(lab: &Lab, customer: &Lab, list: &str) {
    let key =
        minisign::SecretKey::from_file(lab.path("head.key"), Some(PASSPHRASE.to_owned())).unwrap();
    let signature =
        minisign::sign(None, &key, list.as_bytes(), None, Some("signature from tagproof"));
    customer
        .write("sent/SHA256SUMS", list)
        .write("sent/SHA256SUMS.minisig", signature.unwrap().to_string());
}

#[test]
fn a_customer_verifies_the_signed_folder_with_no_store() {
    let lab = lab_with_a_key("--lot-id L-7 --fault oversize");
    let (signed, folder) = authorise(&lab, "");
    let key = signed["authorised"]["key"].text();
    assert!(fs::read_to_string(lab.path("head.pub")).unwrap().contains(&key));
    assert_eq!(
        (&signed["authorised"]["by"], &signed["report"]["replaces"]),
        (&json!("Head"), &Value::Null)
    );
    snapshot(
        "files",
        files_in(&folder).into_keys().collect::<Vec<_>>(),
        &["record.jsonl", "report.zh.html"],
    );
    let text = visible(&fs::read_to_string(folder.join("report.html")).unwrap());
    assert!(
        text.split("Results by item\n").next().unwrap().contains(&key) && !text.contains("DRAFT")
    );

    let customer = customer_of(&lab, &folder);
    customer.write("sent/Thumbs.db", "pictures").write("sent/._report.html", "attributes");
    let printed = customer.run("verify sent").exits(0).stdout.replace(&key, "[key]");
    snapshot("verified", printed, &["Head", "rejected", "SIMULATED", "not established"]);
    for (option, is_established) in
        [("", false), ("--key sent/signer.pub", false), ("--key head.pub", true)]
    {
        let found = customer.json(&format!("verify sent {option}"), 0);
        assert_eq!(
            (&found["identity_established"], &found["verdict"]),
            (&json!(is_established), &json!("fail"))
        );
    }
    assert_facts(customer.run("report --verify sent").exits(0).stdout, &["not known whether"]);
    assert_eq!(customer.json("report --verify sent", 0)["compared_with_store"], false);
    assert_facts(customer.run("verify .").exits(1).stdout, &["try the folder sent"]);
    assert_facts(customer.run("verify head.pub").exits(2).stderr, &["unpack"]);
    assert!(!customer.path("reports").exists());
    lab.run("report --verify").exits(0);
}

#[test]
fn a_public_key_may_be_pasted_from_an_email() {
    let lab = lab_with_a_key("");
    let customer = customer_of(&lab, &authorise(&lab, "").1);
    let key = fs::read_to_string(lab.path("head.pub")).unwrap().replace(' ', "\u{a0}");
    customer.write("head.pub", format!("Dear\r\ncustomer,\r\n\r\n{key}\r\nBest wishes"));
    assert_eq!(customer.json("verify sent --key head.pub", 0)["problems"], json!([]));
}

#[test]
fn any_change_to_any_file_of_a_signed_folder_is_caught() {
    let lab = lab_with_a_key("");
    let customer = customer_of(&lab, &authorise(&lab, "").1);
    let files = Vec::from_iter(files_in(&customer.path("sent")));
    let config =
        Config { cases: 120, failure_persistence: None, max_shrink_iters: 0, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let change = (prop::sample::select(files), 0..6, any::<prop::sample::Index>(), 1..=u8::MAX);
    let result = runner.run(&change, |((name, original), kind, place, byte)| {
        let (mut content, at) = (original.clone(), place.index(original.len()));
        let path = format!("sent/{name}");
        match kind {
            0 => content[at] ^= byte,
            1 => content.insert(at, byte),
            2 => drop(content.remove(at)),
            3 => content.truncate(at),
            _ => content.push(byte),
        }
        customer.write(&path, content);
        if kind == 5 {
            fs::remove_file(customer.path(&path)).unwrap();
        }
        customer.run("verify sent").exits(1);
        customer.write(&path, original);
        Ok(())
    });
    result.unwrap();
    customer.run("verify sent").exits(0);
}

#[test]
fn each_kind_of_change_is_named() {
    let lab = lab_with_a_key("");
    let customer = customer_of(&lab, &authorise(&lab, "").1);
    with_passphrase(&customer, "keygen --save other.key").exits(0);
    assert_eq!(problems(&customer, "--key other.pub"), ["wrong-key"]);
    customer.write("sent/report.html", "Accepted").write("sent/annex.html", "More");
    fs::remove_file(customer.path("sent/measurements.csv")).unwrap();
    snapshot(
        "not_verified",
        customer.run("verify sent").exits(1).stdout,
        &["measurements.csv", "report.html", "annex.html"],
    );
    assert_eq!(problems(&customer, ""), ["missing-file", "changed-file", "added-file"]);

    let draft = lab.json("run timing", 0);
    assert_eq!(problems(&customer_of(&lab, &lab.file_of(&draft, "")), ""), ["not-signed"]);
    customer.run("verify nowhere").exits(2);
    customer.run("verify sent --key other.key").refuses("private_key_to_verify", &["other.key"]);
}

fn as_accepted(name: &str, content: String) -> String {
    match name {
        "record.jsonl" => content,
        "result.json" => {
            content.replacen("\"fail\"", "\"pass\"", 1).replace("does-not-conform", "conforms")
        }
        _ => content.replace("conclusion fail", "conclusion pass"),
    }
}

fn by_another_release(name: &str, content: String) -> String {
    as_accepted(name, content).replace("\"judged_by\": \"", "\"judged_by\": \"other")
}

/// A record holds the results that were issued. They must not stand in for the evidence.
fn with_a_result_in_the_record(name: &str, content: String) -> String {
    if name != "record.jsonl" {
        return as_accepted(name, content);
    }
    let forge_issue = |line: &str| {
        let forged = line.replace("\"fail\"", "\"pass\"").replace("does-not-conform", "conforms");
        if line.contains("{\"issued\"") {
            forged.replace("\"judged_by\":\"", "\"judged_by\":\"other")
        } else {
            line.to_owned()
        }
    };
    content.lines().map(forge_issue).collect::<Vec<_>>().join("\n")
}

#[rstest]
#[case::the_verdict(as_accepted, "other-verdict")]
#[case::another_release(by_another_release, "other-rules")]
#[case::an_issued_result(with_a_result_in_the_record, "other-verdict")]
#[case::a_count(|_: &str, content: String| content.replace("\"nonconforming\": 5", "\"nonconforming\": 1"), "other-verdict")]
#[case::only_the_page(|name: &str, content: String| if name == "report.html" { as_accepted(name, content) } else { content }, "bad-content")]
#[case::not_simulated(|_: &str, content: String| content.replace("\"simulated\": true", "\"simulated\": false"), "bad-content")]
#[case::a_cut_record(|name: &str, content: String| if name == "record.jsonl" { content[..content.len() / 2].to_owned() } else { content }, "bad-content")]
fn a_signature_does_not_make_a_false_report_true(
    #[case] edit: fn(&str, String) -> String,
    #[case] kind: &str,
) {
    let lab = lab_with_a_key("--fault oversize");
    let customer = customer_of(&lab, &authorise(&lab, "").1);
    forge(&lab, &customer, |_, content| content);
    customer.run("verify sent --key head.pub").exits(0);
    forge(&lab, &customer, edit);
    assert_eq!(problems(&customer, "--key head.pub").last().unwrap(), kind);
}

#[test]
fn no_path_or_link_leads_out_of_the_folder() {
    let lab = lab_with_a_key("");
    let customer = customer_of(&lab, &authorise(&lab, "").1);
    #[cfg(unix)]
    {
        fs::rename(customer.path("sent/report.html"), customer.path("outside.html")).unwrap();
        std::os::unix::fs::symlink("../outside.html", customer.path("sent/report.html")).unwrap();
        assert_eq!(problems(&customer, ""), ["changed-file"]);
    }
    let list = fs::read_to_string(customer.path("sent/SHA256SUMS")).unwrap();
    sign_list(&lab, &customer, &list.replace("  report.html", "  ../outside.html"));
    assert_eq!(problems(&customer, ""), ["bad-content"]);
}

#[test]
fn a_correction_after_signing_gives_a_draft_and_needs_a_reason_to_replace_the_issue() {
    let lab = lab_with_a_key("");
    let (first, folder) = authorise(&lab, "");
    let (sent, number) = (files_in(&folder), first["report"]["number"].text());
    assert_eq!(authorise(&lab, "").0, first, "signing twice makes one issue");
    for command in ["report --lang zh", "report", "resume"] {
        let named = format!("{command} {}", first["run"].text());
        assert_eq!(lab.json(&named, 0)["authorised"], first["authorised"], "{command}");
    }

    let corrected = lab.run("enter --stage fixing --value no --reason misread --json").exits(0);
    snapshot("warning", lines_with(&corrected.stderr, "stays in force"), &[&number, "rejected"]);
    let draft = corrected.json();
    assert_eq!((&draft["authorised"], &draft["report"]["replaces"]), (&Value::Null, &Value::Null));
    assert_eq!(draft["report"]["in_force"], number);
    let text = visible(&lab.report(&draft, "report.html"));
    assert!(
        text.contains("DRAFT")
            && !text.contains("Authorised by\nHead")
            && !text.contains("now void")
    );
    lab.run("report --verify").exits(0);
    lab.run(&format!("report --verify {}", first["folder"].text())).exits(0);

    with_passphrase(&lab, AUTHORISE).refuses("needs_a_reason", &[&number, "--reason"]);
    let (second, new_folder) = authorise(&lab, "--reason Screwed");
    assert_eq!(
        (&second["report"]["number"], &second["report"]["replaces"]),
        (&draft["report"]["number"], &json!(number))
    );
    assert_facts(visible(&lab.report(&second, "report.html")), &["Screwed"]);
    assert!(files_in(&folder) == sent);
    customer_of(&lab, &new_folder).run("verify sent --key head.pub").exits(0);
    lab.run(&format!("report --verify {}", first["folder"].text())).exits(1);

    fs::write(folder.join("report.html"), "Rejected").unwrap();
    lab.run("report --verify").exits(1);
}

#[test]
fn the_signed_folder_names_no_other_lot() {
    let lab = lab_with_a_key("--supplier Tagmaker --lot-id OTHERS-LOT");
    let other = lab.json("report", 0)["run"].text();
    lab.json(&format!("{LOT} --supplier Tagmaker --lot-id L-8"), 0);
    let folder = authorise(&lab, "").1;
    for (name, content) in files_in(&folder) {
        let content = String::from_utf8(content).unwrap();
        assert!(!content.contains("OTHERS-LOT") && !content.contains(&other), "{name}");
    }
    customer_of(&lab, &folder).run("verify sent").exits(0);
}

#[rstest]
#[case::unfinished("--fault warm-room", AUTHORISE, PASSPHRASE, &["--close"])]
#[case::wrong_passphrase("", AUTHORISE, "wrong", &["head.key"])]
#[case::no_name("", "authorise --key head.key", PASSPHRASE, &["--by"])]
#[case::public_key("", "authorise --key head.pub --by Head", PASSPHRASE, &["head.pub"])]
#[case::existing_key("", "keygen --save head.key", PASSPHRASE, &["head.key"])]
#[case::empty_passphrase("", "keygen --save new.key", " ", &[])]
fn a_slip_is_refused_and_changes_nothing(
    #[case] more: &str,
    #[case] command: &str,
    #[case] passphrase: &str,
    #[case] facts: &[&str],
) {
    let lab = lab_with_a_key(more);
    let before = (lab.json("report", 0), fs::read(lab.path("head.key")).unwrap());
    let stderr =
        run_to_end(lab.command(command).env("TAGPROOF_PASSPHRASE", passphrase)).exits(2).stderr;
    snapshot("refused", lines_with(&stderr, "error:"), facts);
    assert_eq!((lab.json("report", 0), fs::read(lab.path("head.key")).unwrap()), before);
}

#[rstest]
#[case::not_listed("Haed", "head.key", "Deputy")]
#[case::without_the_role("Tester", "head.key", "`authorise`")]
#[case::the_key_of_another("Deputy", "head.key", "the key of Head")]
#[case::another_key("Head", "spare.key", "another key")]
fn only_a_listed_person_authorises_and_only_with_their_key(
    #[case] name: &str,
    #[case] key: &str,
    #[case] cause: &str,
) {
    let lab = lab_with_a_key("");
    with_passphrase(&lab, "keygen --save spare.key").exits(0);
    lab.write(
        "reports/runs/lab.toml",
        "[[lab.people]]\nname = 'Head'\nkey = '../../head.pub'\n\
         [[lab.people]]\nname = 'Deputy'\n\
         [[lab.people]]\nname = 'Tester'\nroles = ['test']\n",
    );
    let refused = with_passphrase(&lab, &format!("authorise --key {key} --by {name}")).exits(2);
    let said = &refused.stderr;
    assert!(said.contains("lab.toml") && said.contains(cause), "{said}");
    let signed = with_passphrase(&lab, "authorise --key head.key --by head").exits(0);
    assert_facts(signed.stdout, &["by Head."]);
}

#[test]
fn replacing_what_another_person_signed_on_paper_needs_a_reason_and_prints_it() {
    let lab = lab_with_a_key("--authorised-by Deputy");
    assert_facts(with_passphrase(&lab, AUTHORISE).exits(2).stderr, &["--reason"]);
    let (_, folder) = authorise(&lab, "--reason electronic-copy");
    assert_facts(fs::read_to_string(folder.join("report.html")).unwrap(), &["electronic-copy"]);
    assert_eq!(authorise(&lab, "--reason electronic-copy").1, folder);
}

#[test]
fn a_signed_folder_that_was_changed_is_not_offered_again() {
    let lab = lab_with_a_key("");
    let (_, folder) = authorise(&lab, "");
    fs::write(folder.join("measurements.csv"), "saved again").unwrap();
    assert_facts(with_passphrase(&lab, AUTHORISE).exits(2).stderr, &["has been changed"]);
    fs::rename(&folder, lab.path("spoilt")).unwrap();
    assert_eq!(authorise(&lab, "").1, folder);
    customer_of(&lab, &folder).run("verify sent --key head.pub").exits(0);
}

#[test]
fn a_report_number_belongs_to_one_run() {
    let lab = lab_with_a_key("--lot-id A --report-number R-1");
    let second = lab.run(&format!("{LOT} --lot-id B --report-number r-1")).exits(0);
    snapshot("number_in_use", lines_with(&second.stderr, "already used"), &["r-1"]);
    with_passphrase(&lab, &format!("{AUTHORISE} B")).exits(2);
    authorise(&lab, "A");
    assert!(!lab.run("report B --report-number R-2").exits(0).stderr.contains("already used"));
    authorise(&lab, "B");
    assert!(lab.run("report B --report-number R-1").exits(0).stderr.contains("already used"));
}

/// The kills are spread over the time that one undisturbed `authorise` takes.
#[test]
fn a_kill_at_any_moment_leaves_the_draft_or_the_signed_issue() {
    const KILLS: u32 = 40;
    let lab = lab_with_a_key("--lot-id 0");
    let key = minisign::KeyPair::generate_unencrypted_keypair().unwrap();
    lab.write("quick.key", key.sk.to_box(None).unwrap().to_string());
    let command = |lot: u32| format!("authorise {lot} --key quick.key --by Head");
    let start = Instant::now();
    lab.run(&command(0)).exits(0);
    let whole: Duration = start.elapsed();
    for lot in 1..=KILLS {
        let draft = lab.json(&format!("inspect --lot-size 2 --lot-id {lot} {QUICK}"), 0);
        let mut child =
            lab.command(&command(lot)).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(whole * lot / KILLS);
        child.kill().and_then(|()| child.wait()).unwrap();

        lab.run(&format!("report {lot} --verify")).exits(0);
        let after: Value = serde_json::from_str(&lab.report(&draft, "result.json")).unwrap();
        let signed = fs::read_dir(lab.file_of(&draft, "signed")).into_iter().flatten().count();
        assert_eq!(signed, usize::from(after != draft), "after kill {lot}");
        let result = lab.json(&command(lot), 0);
        assert_eq!(result["report"]["number"], draft["report"]["number"]);
        lab.run(&format!("verify {}", result["folder"].text())).exits(0);
    }
}

#[rstest]
#[case::with_a_passphrase("")]
#[case::without("-W")]
#[ignore = "needs minisign and sha256sum"]
fn minisign_makes_a_key_and_checks_the_folder(#[case] option: &str) {
    let lab = Lab::new();
    let shell = |folder: &Path, line: &str| {
        run_to_end(
            Command::new("sh").args(["-c", line]).current_dir(folder).env("PASSPHRASE", PASSPHRASE),
        )
    };
    let type_twice = r#"printf '%s\n%s\n' "$PASSPHRASE" "$PASSPHRASE""#;
    shell(&lab.path(""), &format!("{type_twice} | minisign -G {option} -s head.key -p head.pub"))
        .exits(0);
    lab.run(LOT).exits(0);
    let customer = customer_of(&lab, &authorise(&lab, "").1);
    let check = "minisign -V -p ../head.pub -m SHA256SUMS && sha256sum --strict -c SHA256SUMS";
    assert_facts(
        shell(&customer.path("sent"), check).exits(0).stdout,
        &["Head", "record.jsonl: OK"],
    );
    customer.run("verify sent --key head.pub").exits(0);
    customer.write("sent/report.html", "Accepted");
    shell(&customer.path("sent"), check).exits(1);
}

#[test]
#[ignore = "needs minisign"]
fn minisign_signs_with_a_key_that_keygen_made() {
    let lab = Lab::new();
    with_passphrase(&lab, "keygen --save head.key").exits(0);
    let line = r#"printf '%s\n' "$PASSPHRASE" | minisign -S -s head.key -m head.pub && minisign -V -p head.pub -m head.pub"#;
    let mut shell = Command::new("sh");
    run_to_end(shell.args(["-c", line]).current_dir(lab.path("")).env("PASSPHRASE", PASSPHRASE))
        .exits(0);
}
