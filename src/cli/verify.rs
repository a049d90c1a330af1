//! This module is the `verify` command, which checks a signed folder on any machine.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::output::{print, print_json};
use super::{Exit, SharedOptions};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::report::signed::{self, Claims, Problem, PublicKey, Verification};

/// Check a signed folder of reports: its files, its signature, and that its verdict follows from its record
#[derive(Debug, Args)]
#[command(after_help = "\
Example:
  tagproof verify received-folder --key head.pub      exit 0 if it is sound, 1 if not

The exit code says whether the folder is sound, and not whether the lot was accepted.")]
pub struct VerifyArgs {
    /// The folder that the laboratory sent
    folder: PathBuf,
    /// The signer's public key, got from the laboratory separately from the folder
    #[arg(long, value_name = "NAME.pub")]
    key: Option<PathBuf>,
}

impl VerifyArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let trusted = self.key.as_deref().map(PublicKey::read).transpose()?;
        let found = signed::verify(&self.folder, trusted.as_ref())?;
        // The folder's own copy of the key says nothing about who made it.
        let is_from_the_folder =
            self.key.as_ref().is_some_and(|key| signed::is_inside(&self.folder, key));
        let is_identified = found.key.is_some() && trusted.is_some() && !is_from_the_folder;
        if shared.json {
            print_json(&to_json(shared, &found, is_identified));
        } else {
            describe(&found, is_identified).iter().for_each(|line| print(shared.translate(line)));
        }
        Ok(Verdict::pass_if(found.problems.is_empty()).into())
    }
}

fn describe(found: &Verification, is_identified: bool) -> Vec<Text> {
    if !found.problems.is_empty() {
        let causes =
            found.problems.iter().map(|problem| Text::verbatim("  ").followed_by(&problem.message));
        return [text!("NOT VERIFIED. Do not rely on this folder:")]
            .into_iter()
            .chain(causes)
            .collect();
    }
    let mut lines = vec![text!(
        "VERIFIED. Every file is as it was signed, and the verdict follows from the record."
    )];
    lines.extend(found.claims.iter().flat_map(Claims::describe));
    lines.push(if is_identified {
        text!("The signature is by the key that you gave.")
    } else {
        text!("The signer's identity is not established: anyone can make a key in any name. Get the public key from the laboratory separately, and give it with --key.")
    });
    lines.push(text!("This is not a qualified electronic signature in law. Only the laboratory can say whether a later issue has replaced this one."));
    lines
}

fn to_json(shared: &SharedOptions, found: &Verification, is_identified: bool) -> Value {
    let problem = |Problem { kind, message }: &Problem| json!({ "kind": kind, "message": shared.translate(message) });
    let claims = found.claims.as_ref();
    json!({
        "verified": found.problems.is_empty(),
        "problems": found.problems.iter().map(problem).collect::<Value>(),
        "identity_established": is_identified,
        "verdict_follows": found.verdict_follows,
        "run": claims.map(|claims| &claims.run),
        "report": claims.map(|claims| json!({ "number": claims.report.number, "issued": claims.report.issued })),
        "authorised": claims.map(|claims| &claims.authorised),
        "verdict": claims.map(|claims| claims.verdict),
        "conformity": claims.map(|claims| claims.conformity),
        "simulated": claims.map(|claims| claims.simulated),
    })
}
