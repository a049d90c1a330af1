//! What stands on one bench: a reader, a way to set the gap, and someone to ask.

use super::prompt::{Operator, Request, Task};
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::config::Permission;
use crate::config::rig::GuardBands;
use crate::device::positioner::Positioner;
use crate::device::reader::Reader;
use crate::input::parse_yes_no;

/// What the rig file and the command line say about the bench.
#[derive(Debug, Clone, Default)]
pub struct Facts {
    /// Names the reader across runs, for settings that a crash left changed.
    pub port: String,
    pub memory_bytes: Option<usize>,
    pub reference_uid: Option<Uid>,
    pub reference_range_mm: Option<u32>,
    pub field_strength: Option<f64>,
    pub guard: GuardBands,
    pub allowed: Vec<Permission>,
}

pub struct Bench {
    pub index: usize,
    pub reader: Box<dyn Reader>,
    /// Without one, the operator sets the gap with spacers.
    pub positioner: Option<Box<dyn Positioner>>,
    pub operator: Box<dyn Operator>,
    pub facts: Facts,
    /// Why the tag is not known to be at the antenna.
    pub positioner_fault: Option<Text>,
    /// The fault that ended work on this bench.
    pub down: Option<Text>,
}

impl Bench {
    pub fn allows(&self, permission: Permission) -> bool {
        self.facts.allowed.contains(&permission)
    }

    /// Brings the tag as near as it can come, where every check but range takes it to be.
    pub fn approach(&mut self) {
        let question = text!(
            "The positioner is not homed. Is it parked at its origin? If it is not, it may drive the tag into the antenna. (y/n)"
        );
        if self.positioner.as_ref().is_some_and(|positioner| positioner.needs_parking())
            && self.confirm(Task::Consent, question) != Some(true)
        {
            self.positioner_fault = Some(text!(
                "the positioner's position is not known; set home in the rig file, or park it and say so"
            ));
        } else if let Some(positioner) = &mut self.positioner {
            self.positioner_fault = positioner.set_gap(*positioner.travel().start()).err();
        }
    }

    /// The operator's yes stands in for `--allow wear`.
    pub fn may_wear_tags(&mut self) -> bool {
        let question = text!("The endurance test wears tags out for good. Go on? (y/n)");
        if !self.allows(Permission::Wear) && self.confirm(Task::Consent, question) == Some(true) {
            self.facts.allowed.push(Permission::Wear);
        }
        self.allows(Permission::Wear)
    }

    /// Asks until the answer is yes or no. `None` if nobody answers.
    pub fn confirm(&mut self, task: Task<'_>, text: Text) -> Option<bool> {
        let request = Request { task, text };
        loop {
            match parse_yes_no(&self.operator.ask(&request)?) {
                Ok(answer) => return Some(answer),
                Err(_) => self.operator.tell(&text!("Type y or n, or q to pause."), None),
            }
        }
    }
}
