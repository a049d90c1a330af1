//! What stands on one bench: a reader, a way to set the gap, and someone to ask.

use super::error::{Attempted, CheckError};
use super::prompt::{Action, Confirmation};
use super::prompter::Prompter;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::config::Permission;
use crate::config::rig::{GuardBands, Mounting};
use crate::device::positioner::Positioner;
use crate::device::reader::Reader;

/// What the rig file and the command line say about the bench.
#[derive(Debug, Clone, Default)]
pub struct Facts {
    /// Names the reader across runs, for settings that a crash left changed.
    pub port: String,
    /// Likewise the positioner, for the place where it was left.
    pub positioner_port: String,
    /// How many tags may lie in the RF field at once. It is lowered if the reader cannot hold them.
    pub tray_size: usize,
    pub memory_bytes: Option<usize>,
    pub reference: Option<TagId>,
    pub reference_range_mm: Option<u32>,
    /// Where a UHF tag stands, if nobody is there to move it.
    pub distance_mm: Option<u32>,
    pub mounting: Option<Mounting>,
    pub field_strength: Option<f64>,
    pub guard: GuardBands,
    pub allowed: Vec<Permission>,
}

/// What the operator has said of the stand since it was last moved.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Vouched {
    #[default]
    Nothing,
    ItsPlace,
    /// Though a tag on it answered as one close to the antenna would.
    EvenForStrongTags,
}

pub struct Bench {
    pub index: usize,
    pub reader: Box<dyn Reader>,
    /// Without one, the operator sets the gap with spacers.
    pub positioner: Option<Box<dyn Positioner>>,
    pub prompter: Prompter,
    pub facts: Facts,
    /// Why the tag is not known to be at the antenna.
    pub positioner_fault: Option<Text>,
    /// Whether the positioner has been seen to move a tag, in this sitting.
    pub positioner_is_proven: bool,
    /// The spacers that the operator was last asked to put in, or where a UHF tag's stand was put, in millimetres.
    pub gap_by_hand: u32,
    pub vouched: Vouched,
    /// The tag lies on a tray, or on the spacer of the range limit. It can pass there, and not fail.
    pub is_tentative: bool,
    /// The tags on the antenna, when the reader could last tell.
    pub last_seen: Vec<TagId>,
    /// The fault that ended work on this bench.
    pub down: Option<Text>,
}

impl Bench {
    pub fn new(
        index: usize,
        (reader, positioner): (Box<dyn Reader>, Option<Box<dyn Positioner>>),
        prompter: Prompter,
        facts: Facts,
    ) -> Self {
        Self {
            index,
            reader,
            positioner,
            prompter,
            facts,
            positioner_fault: None,
            positioner_is_proven: false,
            gap_by_hand: 0,
            vouched: Vouched::Nothing,
            is_tentative: false,
            last_seen: Vec::new(),
            down: None,
        }
    }

    pub fn has_spacers(&self) -> bool {
        self.positioner.is_none()
    }

    /// Whether the tag may be getting too little power for a write to be safe.
    pub fn may_be_at_the_edge(&self) -> bool {
        self.is_tentative || self.gap_by_hand > 0
    }

    /// False if nobody has done it.
    pub fn set_gap_by_hand(&mut self, gap: u32, instruction: Text) -> bool {
        let act = if self.is_uhf() { Action::MoveStand(gap) } else { Action::SetGap(gap) };
        let is_set = self.prompter.have(act, instruction);
        if is_set {
            (self.gap_by_hand, self.vouched) = (gap, Vouched::Nothing);
        }
        is_set
    }

    pub fn is_uhf(&mut self) -> bool {
        self.reader.transmitter().is_some()
    }

    /// Likewise. Nobody is asked unless there is a gap.
    pub fn close_the_gap(&mut self) -> bool {
        if self.gap_by_hand == 0 {
            return true;
        }
        let instruction = match self.is_uhf() {
            true => text!("Bring the stand close to the antenna, about 20 cm, then press Enter."),
            false => text!("Take the spacers out, to set the gap to 0 mm, then press Enter."),
        };
        self.set_gap_by_hand(0, instruction)
    }

    pub fn allows(&self, permission: Permission) -> bool {
        self.facts.allowed.contains(&permission)
    }

    /// The operator's yes stands in for `--allow wear`.
    pub fn ask_permission_to_wear(&mut self) -> Attempted<()> {
        self.ask_permission(
            Permission::Wear,
            text!("The endurance test wears tags out for good. Go on? (y/n)"),
            text!("this test wears the tag out, so it needs --allow wear"),
        )
    }

    /// The operator's yes stands in for `--allow overwrite` (ruling D17).
    pub fn ask_permission_to_overwrite(&mut self) -> Attempted<()> {
        self.ask_permission(
            Permission::Overwrite,
            text!(
                "This tag has no free bytes that take a write. May tests write over its data, which is saved first and put back? (y/n)"
            ),
            text!(
                "the tag has no free bytes that take a write, so nothing was written; --allow overwrite lets tests write over saved data"
            ),
        )
    }

    /// A yes holds for the rest of the sitting.
    fn ask_permission(
        &mut self,
        permission: Permission,
        question: Text,
        refusal: Text,
    ) -> Attempted<()> {
        if self.allows(permission) {
            return Ok(());
        }
        if self.prompter.confirm(Confirmation::Permit(permission), question) == Some(true) {
            self.facts.allowed.push(permission);
            return Ok(());
        }
        self.unless_stopping().and(Err(CheckError::Unable(refusal)))
    }

    pub fn unless_stopping(&self) -> Attempted<()> {
        if self.prompter.is_stopping() { Err(CheckError::Interrupted) } else { Ok(()) }
    }

    /// Why a prompt got no answer: the operator has paused the run, or there is none.
    pub fn unanswered(&self) -> CheckError {
        let absent = CheckError::Unable(text!("this needs an operator, and there is no terminal"));
        self.unless_stopping().err().unwrap_or(absent)
    }
}
