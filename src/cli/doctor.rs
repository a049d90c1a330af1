//! This module is the `doctor` command. It lists readers, finds a reader's settings, checks the lab file,
//! and explains why a rig does not work.

use std::path::Path;

use clap::Args;
use serde_json::json;

use super::output::{format_columns, print, print_json, print_raw, print_stderr};
use super::save::SaveOption;
use super::{Exit, SharedOptions};
use crate::app::doctor::{self, Diagnosis};
use crate::app::rigs;
use crate::base::error::{Error, Result};
use crate::base::text::{padded, printable, text};
use crate::config::rig::{Driver, Port, Rig};
use crate::journal::Store;

const UDEV_RULE: &str = include_str!("../../rigs/70-tagproof.rules");

/// Find readers, test a rig or a port, check lab.toml, and explain what is wrong
#[derive(Debug, Args)]
#[command(mut_arg("save", |save| save.requires("port").conflicts_with("json")))]
#[command(after_help = "\
Examples:
  tagproof doctor                                     list readers; nothing is sent to them
  tagproof doctor COM12 --save rig.toml               find its settings, and save a rig file
  tagproof doctor tcp://reader.example:5084           the same for a UHF reader
  tagproof doctor --rig rig.toml")]
pub struct DoctorArgs {
    /// The port to test, written as in a rig file
    #[arg(conflicts_with = "rig")]
    port: Option<Port>,
    /// Try only this driver on the port
    #[arg(long, value_enum, ignore_case = true, requires = "port")]
    driver: Option<Driver>,
    /// Try every address at every baud rate; this takes several minutes
    #[arg(long)]
    thorough: bool,
    /// Print the udev rule that gives access to USB readers on Linux
    #[arg(long, exclusive = true)]
    udev_rule: bool,
    #[command(flatten)]
    save: SaveOption,
}

impl DoctorArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        if self.udev_rule {
            print_raw(UDEV_RULE);
            return Ok(Exit::Pass);
        }
        self.save.check_name_is_free()?;
        for remark in doctor::check_lab_file(&shared.out)? {
            print_stderr(shared.translate(&remark));
        }
        // There is one inner list for each reader. It holds the settings to try on that reader.
        let rigs_to_try: Vec<Vec<Rig>> = match &self.port {
            Some(Port::Named(name)) if Path::new(name).is_file() => {
                return Err(Error::in_file(
                    Path::new(name),
                    text!("this is a file, not a port; to test a rig file, give it with --rig"),
                ));
            }
            Some(port) => vec![doctor::rigs_to_try(port, self.driver)],
            None if shared.rig.is_empty() => return Ok(list_readers(shared)),
            None => {
                rigs::load(&shared.rig, &shared.out)?.into_iter().map(|rig| vec![rig]).collect()
            }
        };
        let (store, mut exit) = (Store::open(&shared.out)?, Exit::Pass);
        for rigs in rigs_to_try {
            let diagnosis = doctor::examine(&rigs, store.as_ref(), self.thorough)?;
            print_diagnosis(shared, &diagnosis, &self.save)?;
            if !diagnosis.is_working() {
                exit = Exit::Inconclusive;
            }
        }
        Ok(exit)
    }
}

fn list_readers(shared: &SharedOptions) -> Exit {
    let (found, unlisted) = doctor::candidates();
    if shared.json {
        print_json(&json!({ "readers": found, "unlisted": unlisted }));
        return Exit::Pass;
    }
    if found.is_empty() {
        print(shared.translate(&text!("No serial, USB or PC/SC readers were found.")));
    } else {
        print(format_columns(
            &found
                .iter()
                .map(|reader| vec![reader.port.clone(), reader.description.clone()])
                .collect::<Vec<_>>(),
        ));
        print(shared.translate(&text!("To test one of them, run: tagproof doctor PORT")));
    }
    unlisted.iter().for_each(|reason| {
        print_stderr(shared.translate(&text!("Some readers could not be listed: {reason}", reason)))
    });
    Exit::Pass
}

/// Prints or saves the rig file, with the remarks as its comments. Standard output can then be used as a
/// rig file without editing.
fn print_diagnosis(shared: &SharedOptions, diagnosis: &Diagnosis, save: &SaveOption) -> Result<()> {
    let rig = diagnosis.rig_file();
    let mut remarks: Vec<_> = diagnosis.remarks.iter().map(|text| shared.translate(text)).collect();
    if shared.json {
        let (reader, uid) = (&diagnosis.reader, diagnosis.uid);
        print_json(&json!({ "rig": rig, "reader": reader, "uid": uid, "remarks": remarks }));
        return Ok(());
    }
    if rig.is_some() && diagnosis.reader.simulated {
        remarks.insert(0, shared.translate(&text!("SIMULATED")));
    }
    if rig.is_none() || save.is_given() {
        remarks.iter().for_each(print_stderr);
    }
    let to_comment =
        |line: &String| format!("# {}\n", padded(&printable(&line.replace('\n', " "))));
    let comments: String = remarks.iter().map(to_comment).collect();
    rig.map_or(Ok(()), |rig| save.save_or_print(shared, &(comments + &rig)))
}
