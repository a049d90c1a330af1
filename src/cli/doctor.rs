use std::path::Path;

use clap::Args;
use serde_json::json;

use super::output::{columns, print, print_json, print_raw, remark};
use super::{Exit, Shared};
use crate::app::doctor::{self, Diagnosis};
use crate::app::rigs;
use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::config::rig::{Driver, Port, Rig};
use crate::journal::Store;

const UDEV_RULE: &str = include_str!("../../rigs/70-tagproof.rules");

/// Find readers, try a rig or a port, and say what is wrong
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof doctor                                     list readers; nothing is sent to them
  tagproof doctor COM12 > rig.toml                    find its settings, and save a rig file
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
}

impl Doctor {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        if self.udev_rule {
            print_raw(UDEV_RULE);
            return Ok(Exit::Pass);
        }
        let trials: Vec<Vec<Rig>> = match &self.port {
            Some(Port::Named(name)) if Path::new(name).is_file() => {
                return Err(Error::in_file(
                    Path::new(name),
                    "this is a file and not a port; give a rig file with --rig",
                ));
            }
            Some(port) => vec![doctor::guesses(port, self.driver)],
            None if shared.rig.is_empty() => return Ok(list(shared)),
            None => rigs::load(&shared.rig)?.into_iter().map(|rig| vec![rig]).collect(),
        };
        let (store, mut exit) = (Store::open(&shared.out)?, Exit::Pass);
        for rigs in trials {
            let diagnosis = doctor::examine(&rigs, store.as_ref(), self.thorough)?;
            present(shared, &diagnosis);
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
fn present(shared: &Shared, diagnosis: &Diagnosis) {
    let rig = diagnosis.rig_file();
    let remarks: Vec<String> = diagnosis.remarks.iter().map(|found| shared.say(found)).collect();
    if shared.json {
        return print_json(
            &json!({ "rig": rig, "reader": diagnosis.reader, "uid": diagnosis.uid, "remarks": remarks }),
        );
    }
    let Some(rig) = rig else { return remarks.iter().for_each(remark) };
    let simulated = diagnosis.reader.simulated.then(|| shared.say(&text!("SIMULATED")));
    simulated
        .iter()
        .chain(&remarks)
        .for_each(|line| print(format!("# {}", line.replace('\n', " "))));
    print_raw(rig);
}
