//! This module defines a bench: a reader, a way to set the gap, and a way to ask the operator.

use super::error::{BenchResult, CheckError};
use super::prompt::{Action, Confirmation};
use super::prompter::Prompter;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::config::Permission;
use crate::config::rig::{GuardBands, Mounting};
use crate::device::positioner::Positioner;
use crate::device::reader::Reader;

/// The settings of a bench, from the rig file and the command line.
#[derive(Debug, Clone, Default)]
pub struct BenchSettings {
    /// The reader's port. It identifies the reader across runs, so that settings which a crash left
    /// changed can be restored.
    pub port: String,
    /// The positioner's port. Its last position is stored under this name, across runs.
    pub positioner_port: String,
    /// The largest number of tags that may be in the RF field at once. It is lowered if the reader cannot
    /// handle that many.
    pub tray_size: usize,
    pub memory_bytes: Option<usize>,
    /// The lab's reference tag, if the rig file names it.
    pub reference: Option<TagId>,
    pub reference_range_mm: Option<u32>,
    /// The fixed distance of a UHF tag from the antenna, if there is no operator to move it.
    pub distance_mm: Option<u32>,
    pub mounting: Option<Mounting>,
    pub field_strength: Option<f64>,
    pub guard: GuardBands,
    pub allowed: Vec<Permission>,
}

/// What the operator has confirmed about the UHF stand since it was last moved. Each variant includes the
/// ones before it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum StandConfirmation {
    #[default]
    Unconfirmed,
    /// The stand is at the required distance.
    Distance,
    /// The stand is at the required distance, although a tag on it answered as strongly as a tag close to
    /// the antenna.
    DistanceWithStrongSignal,
}

/// An opened rig, with its state during a sitting.
pub struct Bench {
    pub index: usize,
    pub reader: Box<dyn Reader>,
    /// The motor that sets the gap. Without one, the operator sets the gap with spacers.
    pub positioner: Option<Box<dyn Positioner>>,
    pub prompter: Prompter,
    pub settings: BenchSettings,
    /// The reason that the positioner could not bring the tag to the antenna, if it could not.
    pub positioner_fault: Option<Text>,
    /// Whether this sitting has shown that the positioner really moves a tag.
    pub positioner_is_verified: bool,
    /// The gap that the operator last set, in millimetres: the thickness of the spacers, or the distance
    /// of the UHF stand.
    pub gap_by_hand: u32,
    pub stand_confirmation: StandConfirmation,
    /// Whether the tag is on a tray or on the spacer for the range limit. It gets less power there, so a
    /// pass counts and a failure does not.
    pub is_pass_only: bool,
    /// The tags that were on the antenna when the reader was last able to check.
    pub last_seen: Vec<TagId>,
    /// The fault that ended work on this bench.
    pub fault: Option<Text>,
}

impl Bench {
    pub fn new(
        index: usize,
        (reader, positioner): (Box<dyn Reader>, Option<Box<dyn Positioner>>),
        prompter: Prompter,
        settings: BenchSettings,
    ) -> Self {
        Self {
            index,
            reader,
            positioner,
            prompter,
            settings,
            positioner_fault: None,
            positioner_is_verified: false,
            gap_by_hand: 0,
            stand_confirmation: StandConfirmation::Unconfirmed,
            is_pass_only: false,
            last_seen: Vec::new(),
            fault: None,
        }
    }

    pub fn has_spacers(&self) -> bool {
        self.positioner.is_none()
    }

    /// Whether the tag may be getting too little power for a safe write.
    pub fn may_have_low_power(&self) -> bool {
        self.is_pass_only || self.gap_by_hand > 0
    }

    /// Asks the operator to set the gap, in millimetres. Returns false if the operator did not confirm
    /// it.
    pub fn set_gap_by_hand(&mut self, gap: u32, instruction: Text) -> bool {
        let action = if self.is_uhf() { Action::MoveStand(gap) } else { Action::SetGap(gap) };
        let is_set = self.prompter.ask_to_do(action, instruction);
        if is_set {
            (self.gap_by_hand, self.stand_confirmation) = (gap, StandConfirmation::Unconfirmed);
        }
        is_set
    }

    pub fn is_uhf(&mut self) -> bool {
        self.reader.transmitter().is_some()
    }

    /// Asks the operator to remove the gap, if there is one. Returns false if the operator did not
    /// confirm it.
    pub fn close_the_gap(&mut self) -> bool {
        if self.gap_by_hand == 0 {
            return true;
        }
        let instruction = if self.is_uhf() {
            text!("Bring the stand close to the antenna, about 20 cm, then press Enter.")
        } else {
            text!("Take the spacers out, to set the gap to 0 mm, then press Enter.")
        };
        self.set_gap_by_hand(0, instruction)
    }

    pub fn allows(&self, permission: Permission) -> bool {
        self.settings.allowed.contains(&permission)
    }

    /// Asks whether tests may wear tags out. A yes has the same effect as `--allow wear`.
    pub fn ask_permission_to_wear(&mut self) -> BenchResult<()> {
        self.ask_permission(
            Permission::Wear,
            text!("The endurance test wears tags out permanently. Do you want to continue? (y/n)"),
            text!("this test wears the tag out, so it needs --allow wear"),
        )
    }

    /// Asks whether tests may overwrite a tag's data (ruling D17). A yes has the same effect as `--allow
    /// overwrite`.
    pub fn ask_permission_to_overwrite(&mut self) -> BenchResult<()> {
        self.ask_permission(
            Permission::Overwrite,
            text!(
                "This tag has no free bytes that can be written. May the tests write over its data? The data is saved first, and restored afterwards. (y/n)"
            ),
            text!(
                "the tag has no free bytes that can be written, so nothing was written; use --allow overwrite to let the tests write over its data, which is saved first"
            ),
        )
    }

    /// Asks for a permission, unless it is already given. A yes is valid for the rest of the sitting.
    fn ask_permission(
        &mut self,
        permission: Permission,
        question: Text,
        refusal: Text,
    ) -> BenchResult<()> {
        if self.allows(permission) {
            return Ok(());
        }
        if self.prompter.confirm(Confirmation::Permit(permission), question) == Some(true) {
            self.settings.allowed.push(permission);
            return Ok(());
        }
        self.fail_if_stopping().and(Err(CheckError::NotPossible(refusal)))
    }

    /// Returns [`CheckError::Interrupted`] if the run was asked to stop.
    pub fn fail_if_stopping(&self) -> BenchResult<()> {
        if self.prompter.is_stopping() { Err(CheckError::Interrupted) } else { Ok(()) }
    }

    /// Returns the error for a prompt that got no answer: the run was paused, or there is no operator.
    pub fn no_answer_error(&self) -> CheckError {
        let no_operator =
            CheckError::NotPossible(text!("this needs an operator, and there is no terminal"));
        self.fail_if_stopping().err().unwrap_or(no_operator)
    }
}
