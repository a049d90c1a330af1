//! This module says, beside a lot's verdict, how many tags failed and which tags are in doubt (ruling D23).

use std::collections::BTreeSet;

use super::Judgement;
use super::deviations::Deviations;
use crate::base::text::{Text, text};
use crate::base::wording::{join_first, name_first_tags};
use crate::rules::inspection::Inspection;
use crate::rules::results::Tally;

/// The largest number of tags that one sentence names. The body of the report has all of them.
const MAX_TAGS_NAMED: usize = 12;
const MAX_OVERTURNED_NAMED: usize = 2;

pub fn list_tag_notes(judgement: &Judgement<'_>, deviations: &Deviations) -> Vec<Text> {
    let Some(lot) = &judgement.inspection else { return Vec::new() };
    let mut notes = vec![count_tags(lot, judgement)];
    notes.extend(judgement.tallies.iter().flat_map(|tally| name_suspects(lot, tally)));
    if !lot.evidence.withdrawn.is_empty() {
        let tags = name_first_tags(lot.evidence.withdrawn.keys().copied(), MAX_TAGS_NAMED);
        notes.push(text!("The laboratory withdrew {tags}.", tags));
    }
    notes.extend(deviations.waivers.iter().map(|waiver| text!("{waiver}.", waiver)));
    if !deviations.overturned.is_empty() {
        let failures = join_first(&deviations.overturned, MAX_OVERTURNED_NAMED);
        notes.push(text!("Failures that were overturned: {failures}.", failures));
    }
    notes
}

/// Gives the numbers of nonconforming, suspect and withdrawn tags in all of a lot's samples. A tag counts once,
/// even if it is in several classes.
fn count_tags(lot: &Inspection<'_>, judgement: &Judgement<'_>) -> Text {
    let samples = || judgement.tallies.iter().flat_map(Tally::each_sample);
    let nonconforming: BTreeSet<_> = samples().flat_map(|sample| &sample.failed).collect();
    let suspect: BTreeSet<_> =
        samples().flat_map(|sample| &sample.suspects).map(|suspect| suspect.position).collect();
    let mut counts = text!(
        "Nonconforming tags: {nonconforming}. Suspect tags: {suspect}. Withdrawn tags: {withdrawn}.",
        nonconforming = nonconforming.len(),
        suspect = suspect.len(),
        withdrawn = lot.evidence.withdrawn.len()
    );
    if let more @ 1.. =
        judgement.failed_tags().iter().filter(|tag| !nonconforming.contains(tag)).count()
    {
        counts = text!(
            "{counts} Other tags that failed, and that no class counts: {more}.",
            counts,
            more
        );
    }
    match lot.evidence.not_delivered.len() {
        0 => counts,
        missing => text!("{counts} Tags not delivered: {missing}.", counts, missing),
    }
}

/// Names the suspect tags of each sample of a class, with the stages at which they may have a defect.
fn name_suspects(lot: &Inspection<'_>, tally: &Tally<'_>) -> Vec<Text> {
    let name = |sample: &Tally<'_>| {
        let positions: BTreeSet<u32> = sample.suspects.iter().map(|tag| tag.position).collect();
        let stages: BTreeSet<usize> = sample.suspects.iter().map(|tag| tag.stage).collect();
        let items = Text::list(stages.into_iter().map(|stage| lot.stages[stage].stage.heading()));
        (!positions.is_empty()).then(|| (name_first_tags(positions, MAX_TAGS_NAMED), items))
    };
    let class = tally.class.in_a_sentence();
    let mut notes = Vec::new();
    if let Some((tags, items)) = tally.first_sample.as_deref().and_then(name) {
        notes.push(text!(
            "Suspect in the first sample of {class}: {tags} ({items}). A new sample was drawn, and only that decides.",
            class = &class,
            tags,
            items
        ));
    }
    if let Some((tags, items)) = name(tally) {
        notes.push(text!(
            "Suspect in {class}: {tags} ({items}). A failure could be neither counted nor ruled out.",
            class,
            tags,
            items
        ));
    }
    notes
}
