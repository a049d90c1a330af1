//! This module copies what tagproof says about a lot into plain data. The oracle trusts none of it.

use crate::app::enter::inspection_of;
use crate::base::check::Subject;
use crate::base::error::{Error, Result};
use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::config::suite::{Class, Mean};
use crate::journal::Journal;
use crate::report::RunView;
use crate::rules::inspection::{Inspection, Sample, StageRecord};
use crate::rules::judge::Conformity;
use crate::rules::measurement::{
    MEAN_OPERATION_TIME, MEAN_WRITE_RANGE, OPERATION_TIME, WRITE_RANGE,
};
use crate::rules::results::{Tally, mean_check};

pub struct Findings {
    pub verdict: Verdict,
    pub conformity: Conformity,
    /// The first task that is left, if the run is not finished.
    pub task_left: Option<Text>,
    /// The conclusion on the report's first page.
    pub conclusion: Text,
    /// The positions of the tags that were used.
    pub drawn: Vec<u32>,
    pub classes: Vec<ClassFindings>,
    pub means: Vec<MeanFindings>,
}

/// The tags of a sample, by position.
pub struct SampleFindings {
    /// How many tags of the draw come before the sample.
    pub start: usize,
    pub members: Vec<u32>,
    pub replaced: Vec<u32>,
}

/// The tags that count against a class in one sample.
pub struct Counted {
    pub nonconforming: Vec<u32>,
    pub suspect: Vec<u32>,
}

pub struct ClassFindings {
    pub class: Class,
    pub verdict: Verdict,
    pub sample: SampleFindings,
    /// The counts that the verdict rests on.
    pub counted: Counted,
    /// The counts of the first sample, if the verdict rests on a new one.
    pub first_sample: Option<Counted>,
}

pub struct MeanFindings {
    pub mean: Mean,
    pub sample: SampleFindings,
    /// The value of each member that has one.
    pub values: Vec<(u32, f64)>,
    /// The mean's value and its verdict, if it has them.
    pub result: Option<(f64, Verdict)>,
}

impl Findings {
    pub fn from_journal(journal: &Journal) -> Result<Self> {
        let stored = journal.stored();
        let (view, lot) =
            (RunView::from_stored(&stored), inspection_of(&stored.record).map_err(Error::input)?);
        let class = |(tally, sample): (&Tally<'_>, &Sample)| ClassFindings {
            class: tally.class.clone(),
            verdict: tally.verdict,
            sample: SampleFindings::from_sample(&lot, sample),
            counted: Counted::from_tally(tally),
            first_sample: tally.first_sample.as_deref().map(Counted::from_tally),
        };
        Ok(Self {
            verdict: view.verdict,
            conformity: view.conformity,
            task_left: view.agenda.tasks.first().map(|task| task.summary()),
            conclusion: view.conclusion().with_caveats(),
            drawn: view.drawn.clone(),
            classes: view.tallies.iter().zip(&lot.samples).map(class).collect(),
            means: lot
                .stages
                .iter()
                .filter_map(|stage| MeanFindings::from_stage(&view, &lot, stage))
                .collect(),
        })
    }
}

impl SampleFindings {
    fn from_sample(lot: &Inspection<'_>, sample: &Sample) -> Self {
        let positions =
            |indices: &[usize]| indices.iter().map(|&index| lot.tags[index].position).collect();
        Self {
            start: sample.start,
            members: positions(&sample.members),
            replaced: positions(&sample.replaced),
        }
    }

    pub fn tags(&self) -> impl Iterator<Item = u32> + Clone {
        self.members.iter().chain(&self.replaced).copied()
    }
}

impl Counted {
    fn from_tally(tally: &Tally<'_>) -> Self {
        let suspect = tally.suspects.iter().map(|suspect| suspect.position).collect();
        Self { nonconforming: tally.failed.clone(), suspect }
    }

    pub fn has(&self, position: u32) -> bool {
        self.nonconforming.contains(&position) || self.suspect.contains(&position)
    }
}

impl ClassFindings {
    pub fn each_count(&self) -> impl Iterator<Item = &Counted> {
        self.first_sample.iter().chain([&self.counted])
    }
}

impl MeanFindings {
    fn from_stage(
        view: &RunView<'_>,
        lot: &Inspection<'_>,
        stage_record: &StageRecord<'_>,
    ) -> Option<Self> {
        let stage = stage_record.stage;
        let (mean, sample) =
            (stage.kind.mean()?, SampleFindings::from_sample(lot, stage_record.mean.as_ref()?));
        let (name, name_of_mean) = match mean {
            Mean::Time => (OPERATION_TIME, MEAN_OPERATION_TIME),
            Mean::Range => (WRITE_RANGE, MEAN_WRITE_RANGE),
        };
        let value = |&position: &u32| {
            let result = view.results.get(&lot.check_id(stage), Subject::Position(position))?;
            Some((position, result.outcome.value(name)?))
        };
        let result = view.results.get(mean_check(stage.kind)?.id, Subject::Lot);
        Some(Self {
            mean,
            values: sample.members.iter().filter_map(value).collect(),
            result: result
                .and_then(|result| Some((result.outcome.value(name_of_mean)?, result.verdict()))),
            sample,
        })
    }
}
