use std::path::Path;

use clap::Args;
use serde_json::json;

use super::output::{columns, print, print_json, print_raw, remark};
use super::save::Save;
use super::{Exit, Shared};
use crate::app::doctor::{self, Diagnosis};
use crate::app::rigs;
use crate::base::error::{Error, Result};
use crate::base::text::{padded, printable, text};
use crate::config::rig::{Driver, Port, Rig};
use crate::journal::Store;

const UDEV_RULE: &str = include_str!("../../rigs/70-tagproof.rules");

/// Find readers, try a rig or a port, and say what is wrong
#[derive(Debug, Args)]
#[command(mut_arg("save", |save| save.requires("port").conflicts_with("json")))]
#[command(after_help = "\
Examples:
  tagproof doctor                                     list readers; nothing is sent to them
  tagproof doctor COM12 --save rig.toml               find its settings, and save a rig file
  tagproof doctor tcp://reader.example:5084           likewise, for a UHF reader
  tagproof doctor --rig rig.toml")]
pub struct Doctor {
    /// A port as a rig file would name it
    #[arg(conflicts_with = "rig")]
    port: Option<Port>,
    /// Try only this driver on the port
    #[arg(long, value_enum, ignore_case = true, requires = "port")]
    driver: Option<Driver>,
    /// Try every address at every baud rate, which takes minutes
    #[arg(long)]
    thorough: bool,
    /// Print the udev rule that gives access to USB readers on Linux
    #[arg(long, exclusive = true)]
    udev_rule: bool,
    #[command(flatten)]
    save: Save,
}

impl Doctor {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        if self.udev_rule {
            print_raw(UDEV_RULE);
            return Ok(Exit::Pass);
        }
        self.save.refuse_a_taken_name()?;
        let trials: Vec<Vec<Rig>> = match &self.port {
            Some(Port::Named(name)) if Path::new(name).is_file() => {
                return Err(Error::in_file(
                    Path::new(name),
                    text!("this is a file and not a port; give a rig file with --rig"),
                ));
            }
            Some(port) => vec![doctor::guesses(port, self.driver)],
            None if shared.rig.is_empty() => return Ok(list(shared)),
            None => rigs::load(&shared.rig)?.into_iter().map(|rig| vec![rig]).collect(),
        };
        let (store, mut exit) = (Store::open(&shared.out)?, Exit::Pass);
        for rigs in trials {
            let diagnosis = doctor::examine(&rigs, store.as_ref(), self.thorough)?;
            present(shared, &diagnosis, &self.save)?;
            exit = if diagnosis.is_sound() { exit } else { Exit::Inconclusive };
        }
        Ok(exit)
    }
}

fn list(shared: &Shared) -> Exit {
    let (found, unlisted) = doctor::candidates();
    if shared.json {
        print_json(&json!({ "readers": found, "unlisted": unlisted }));
        return Exit::Pass;
    }
    if found.is_empty() {
        print(shared.say(&text!("No serial, USB or PC/SC readers were found.")));
    } else {
        print(columns(
            &found
                .iter()
                .map(|reader| vec![reader.port.clone(), reader.description.clone()])
                .collect::<Vec<_>>(),
        ));
        print(shared.say(&text!("To try one: tagproof doctor PORT")));
    }
    unlisted.iter().for_each(|why| remark(shared.say(&text!("Not listed: {why}", why))));
    Exit::Pass
}

/// Standard output is a rig file as it stands, so the remarks are its comments.
fn present(shared: &Shared, diagnosis: &Diagnosis, save: &Save) -> Result<()> {
    let rig = diagnosis.rig_file();
    let mut remarks: Vec<_> = diagnosis.remarks.iter().map(|found| shared.say(found)).collect();
    if shared.json {
        let (reader, uid) = (&diagnosis.reader, diagnosis.uid);
        print_json(&json!({ "rig": rig, "reader": reader, "uid": uid, "remarks": remarks }));
        return Ok(());
    }
    if rig.is_some() && diagnosis.reader.simulated {
        remarks.insert(0, shared.say(&text!("SIMULATED")));
    }
    if rig.is_none() || save.is_asked_for() {
        remarks.iter().for_each(remark);
    }
    let comment = |line: &String| format!("# {}\n", padded(&printable(&line.replace('\n', " "))));
    let comments: String = remarks.iter().map(comment).collect();
    rig.map_or(Ok(()), |rig| save.deliver(shared, &(comments + &rig)))
}
