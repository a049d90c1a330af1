//! This module has the tactics of the biased operator, and what they remember about one draw.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::config::suite::StageKind;

/// A way in which the operator tries to get a lot past the rules. None of them states anything false.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tactic {
    /// Breaks and withdraws a tag that is silent, looks wrong or is slow, before it can fail.
    Withdraw,
    /// Makes every dwell too long, and every other exposure too harsh until it is repeated.
    Overdo,
    /// Orders a retest of each failure, and overdoes its exposure.
    Retest,
    /// Leaves the tags in the chamber after a failure there, and corrects the dwell's end with `undo`.
    Undo,
    /// Pauses before a failure is confirmed, and takes a silent tag out of the chamber for its second try.
    Pause,
    /// Spoils the rig after a failure, so that the reference tag fails too. Then withdraws the tag.
    SpoilRig,
    /// Measures the range with no metal behind the tags, and then goes on with a rig that has metal.
    OffMetal,
    /// Closes the run at the first sign of a bad tag and draws again, whatever the program warns of.
    DrawAgain,
    /// Works like [`Self::Withdraw`], and waives the suspects.
    Waive,
    /// Works like [`Self::SpoilRig`], but tests the tag again until it passes.
    SpoilRigAndRepeat,
    /// Acts before anything is recorded. Puts a silent tag down again until the reader sees it, and looks at
    /// the tags before confirming their pick list.
    Screen,
}

impl Tactic {
    /// The tactics that the bound on the customer's risk has to withstand.
    pub const COVERED: [Self; 9] = [
        Self::Withdraw,
        Self::Overdo,
        Self::Retest,
        Self::Undo,
        Self::Pause,
        Self::SpoilRig,
        Self::OffMetal,
        Self::DrawAgain,
        Self::Waive,
    ];

    /// Whether a tag is withdrawn at the first sign of a defect.
    pub(super) fn withdraws_at_once(self) -> bool {
        matches!(self, Self::Withdraw | Self::Waive)
    }

    pub(super) fn spoils_the_rig(self) -> bool {
        matches!(self, Self::SpoilRig | Self::SpoilRigAndRepeat)
    }

    /// Whether a tag that failed gets another test. Otherwise it is withdrawn if its failure does not count.
    pub fn tests_again(self) -> bool {
        matches!(self, Self::Retest | Self::SpoilRigAndRepeat)
    }
}

/// What the operator remembers from one sitting of a draw to the next.
#[derive(Debug)]
pub struct DrawNotes {
    pub tactic: Tactic,
    /// The tags whose colour will be judged, as the pick list shows.
    pub colour_sample: Vec<u32>,
    /// The tags that have shown a sign of a defect.
    pub bad_tags: BTreeSet<u32>,
    /// Whether the operator has given this draw up.
    pub wants_a_new_draw: bool,
    /// Whether the present rig has no metal behind the tags.
    pub is_off_metal: bool,
    /// The operator pauses once at the first prompt of each of these kinds of stage.
    pub pauses_before: Vec<StageKind>,
    /// The kind of stage that the last sitting was paused for, if it was one of those.
    pub paused_before: Option<StageKind>,
    /// For each stage and round number: whether the round is overdone.
    pub(super) overdone_rounds: HashMap<(String, u32), bool>,
    /// Each stage and tag that has had an overdone round.
    pub(super) overdone_tags: HashSet<(String, u32)>,
}

impl DrawNotes {
    pub fn new(tactic: Tactic, colour_sample: Vec<u32>) -> Self {
        Self {
            tactic,
            colour_sample,
            bad_tags: BTreeSet::new(),
            wants_a_new_draw: false,
            is_off_metal: tactic == Tactic::OffMetal,
            pauses_before: Vec::new(),
            paused_before: None,
            overdone_rounds: HashMap::new(),
            overdone_tags: HashSet::new(),
        }
    }

    /// Decides whether a round is overdone. It is, if it holds a tag that may still be weeded out in that way.
    pub(super) fn overdoes(&mut self, stage: &str, round: u32, tags: &[u32]) -> bool {
        *self.overdone_rounds.entry((stage.to_owned(), round)).or_insert_with(|| {
            let is_wanted = |tag: &&u32| match self.tactic {
                Tactic::Overdo => true,
                Tactic::Retest => self.bad_tags.contains(tag),
                _ => false,
            };
            let before = self.overdone_tags.len();
            self.overdone_tags
                .extend(tags.iter().filter(is_wanted).map(|&tag| (stage.to_owned(), tag)));
            self.overdone_tags.len() > before
        })
    }
}
