//! This module puts each event of the journal into words.

use jiff::Timestamp;

use super::{SetUp, exact_time, on_separate_lines};
use crate::base::check::Subject;
use crate::base::hex;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{FixedQuestion, Stage, StageKind};
use crate::journal::IssueStatus;
use crate::journal::{
    Checkpoint, Enrolment, Entry, Event, JobDetails, Justification, Logged, LoggerFile,
    ParsedEntry, Record, RoundId, TagLocation, Value, tag_name,
};
use crate::report::edition::report_number;
use crate::report::{describe_reader, frame_lines, measurement_line};

/// An event's own time is shown if it differs from the time of logging by more seconds than this.
const SAME_TIME_S: i64 = 60;

/// What one event says.
pub struct Description {
    /// The stage, the round, the tag or the other thing that the event is about.
    pub about: Text,
    pub content: Vec<Text>,
    /// The person whom the event itself names.
    pub by: Option<String>,
    pub means: Means,
}

/// The equipment with which an event's facts were found.
pub enum Means {
    Nothing,
    /// A reader, with its bench if the event says which it was.
    Reader(Option<usize>),
    /// One of the instruments that the rig file lists.
    Instruments,
    /// A probe, a logger or an outside provider.
    Named(Text),
}

impl Description {
    fn new(about: Text, content: Text) -> Self {
        Self { about, content: vec![content], by: None, means: Means::Nothing }
    }

    fn and(mut self, more: impl IntoIterator<Item = Text>) -> Self {
        self.content.extend(more);
        self
    }

    fn with(self, means: Means) -> Self {
        Self { means, ..self }
    }

    fn by(self, by: &Option<String>) -> Self {
        Self { by: by.clone(), ..self }
    }

    fn because(self, Justification { reason, by }: &Justification) -> Self {
        self.and([text!("reason: {reason}", reason)]).by(by)
    }
}

/// Describes an event. The match has no catch-all arm, so that a new kind of event cannot be left out.
pub fn describe(record: &Record, event: &Logged<Event>, set_up: &SetUp) -> Description {
    let line = Description::new;
    let (run, sample) = (text!("The run"), text!("Sampling"));
    let stage = |name: &str| name_stage(record, name);
    let tag = |position: &u32| text!("tag {position}", position);
    let tag_at = |name: &str, position| on_separate_lines([stage(name), tag(position)]);
    let class = |name: &String| {
        let class = record.setup.suites.iter().find_map(|suite| suite.class(name));
        class.map_or_else(|| Text::verbatim(name), |class| class.heading())
    };
    let own_time = |time: Timestamp| {
        (time.duration_since(event.logged_at).as_secs().abs() > SAME_TIME_S)
            .then(|| text!("read at {time}", time = exact_time(record, time)))
    };
    let new_set_up = (set_up.since == event.order)
        .then(|| text!("set-up {number} applies from here", number = set_up.number));
    let a_reader = Means::Reader(None);

    match &event.content {
        Event::Resumed { .. } => line(run, text!("the work was resumed")).and(new_set_up),
        Event::ReaderFound { bench, info } => {
            let found = set_up.rigs.get(*bench).map(|rig| describe_reader(rig, Some(info)));
            line(text!("Reader"), text!("the reader was identified"))
                .and(found)
                .with(Means::Reader(Some(*bench)))
        }
        Event::ReferenceShown { uid } => {
            line(text!("The reference tag"), text!("tag {uid}", uid)).with(a_reader)
        }
        Event::ReferenceTested { stage: name, bench, passed } => line(
            on_separate_lines([stage(name), text!("The reference tag")]),
            Verdict::pass_if(*passed).word(),
        )
        .with(Means::Reader(Some(*bench))),
        Event::Checked(result) => {
            let subject = name_subject(result.subject).or(result.tag.map(|id| tag_name(Some(id))));
            let about = [Text::label(&result.title)].into_iter().chain(subject);
            let means =
                bench_of(result.subject).map_or(Means::Nothing, |bench| Means::Reader(Some(bench)));
            describe_outcome(on_separate_lines(about), &result.outcome, means)
                .by(&result.outcome.by)
        }
        Event::Cycled { subject, uid, reached } => {
            let tag = name_subject(*subject).unwrap_or_else(|| tag_name(*uid));
            line(on_separate_lines([text!("Endurance"), tag]), describe_checkpoint(reached))
                .with(Means::Reader(bench_of(*subject)))
        }
        Event::Responded { bench, times } => {
            let series = times.iter().map(|(kind, times)| {
                Text::list(times.iter().map(|time| format!("{time:.1}")))
                    .prefixed(Text::label(kind))
            });
            line(text!("Response time"), text!("each answer's time, in ms"))
                .and(series)
                .with(Means::Reader(Some(*bench)))
        }
        Event::Noted(note) => line(text!("Note"), note.clone()),
        Event::Worked(effort) => line(
            text!("Work done"),
            text!(
                "placements {placements}, gap changes {changes}, answers {answers}, reader time {seconds} s",
                placements = effort.placements,
                changes = effort.gap_changes,
                answers = effort.answers,
                seconds = format!("{:.1}", effort.reader_seconds)
            ),
        ),
        Event::Amended(details) => {
            line(text!("Report"), text!("the report's details were changed"))
                .and(describe_details(details))
        }
        Event::LabAmended(_) => {
            line(text!("Report"), text!("the laboratory's details were changed")).and(new_set_up)
        }
        Event::ReissueExplained(why) => {
            line(text!("Report"), text!("a new issue was asked for")).because(why)
        }
        Event::Issued(issue) => {
            let number = report_number(&record.setup.run, issue.number);
            let written = |content| line(text!("Report"), content);
            match issue.status() {
                Some(IssueStatus::Draft) => {
                    written(text!("a draft of report {number} was written", number))
                }
                Some(IssueStatus::Authorised(authorisation)) => {
                    written(text!("the authorised report {number} was written", number))
                        .by(&Some(authorisation.by.clone()))
                }
                None => written(text!("the files of report {number} were written", number)),
            }
        }
        Event::Drew(drawn) => {
            let tags = Text::list(drawn.iter().map(|drawn| drawn.position));
            line(sample, text!("more tags were drawn: {tags}", tags))
        }
        Event::Picked(tags) => {
            line(sample, text!("these tags were picked: {tags}", tags = Text::list(tags)))
        }
        Event::NotDelivered { position, by, .. } => {
            line(tag(position), text!("the tag was not in the delivery")).by(by)
        }
        Event::NewSampleDrawn { class: name, after } => line(
            sample,
            text!(
                "{class} was given a new sample, which follows tag {after} in the draw",
                class = class(name),
                after
            ),
        ),
        Event::EarlierDrawFound(draw) => {
            line(sample, text!("run {run} had already drawn from this lot", run = &draw.run))
        }
        Event::Enrolled { position, tag: read } => {
            line(tag(position), describe_memory(read)).and(own_time(read.time)).with(a_reader)
        }
        Event::DuplicateFound { position, tag: read } => {
            line(tag(position), text!("a second tag has this id, and other data"))
                .and([describe_memory(read)])
                .and(own_time(read.time))
                .with(a_reader)
        }
        Event::Tested(reading) => {
            let about = name_place(record, &reading.stage, reading.round, Some(reading.position));
            describe_outcome(about, &reading.outcome, Means::Reader(reading.to_confirm_on))
                .by(&reading.outcome.by)
                .and(own_time(reading.time))
        }
        Event::NotPassed { stage: name, position, was_alone } => {
            let content = if *was_alone {
                text!("did not pass alone on the antenna; not yet judged")
            } else {
                text!("did not pass on a tray or a spacer; not yet judged")
            };
            line(tag_at(name, position), content).with(a_reader)
        }
        Event::Entered(entry) => describe_entry(record, entry),
        Event::RoundOpened { stage: name, tags } => line(
            stage(name),
            text!("a round began with these tags: {tags}", tags = Text::list(tags)),
        ),
        Event::ChamberConfirmed { round, time, stayed } => {
            let time = exact_time(record, *time);
            let content = if *stayed {
                text!("the tags stayed in the chamber until {time}", time)
            } else {
                text!("the tags did not stay in the chamber until {time}", time)
            };
            line(name_round(record, round), content)
        }
        Event::Located { round, position, location } => line(
            name_place(record, &round.stage, Some(round.number), Some(*position)),
            describe_location(*location),
        ),
        Event::CurveImported { round, file } => describe_file(name_round(record, round), file),
        Event::ProbeRead { round, interval_s, .. } => line(
            name_round(record, round),
            text!(
                "the probe was read every {interval_s} s; the annex has each reading",
                interval_s
            ),
        )
        .with(Means::Named(text!("Probe"))),
        Event::CurveSetAside { round, justification } => {
            line(name_round(record, round), text!("the climate record was set aside"))
                .because(justification)
        }
        Event::PatternWritten { position, memory } => line(
            tag(position),
            text!(
                "a test pattern was written, and the memory is now {bytes}",
                bytes = hex::spaced(memory)
            ),
        )
        .with(a_reader),
        Event::PatternEnded { position } => {
            line(tag(position), text!("the test pattern is no longer used"))
        }
        Event::Withdrawn { position, justification } => {
            line(tag(position), text!("the tag was withdrawn")).because(justification)
        }
        Event::OtherTagWithdrawn { uid, justification } => {
            line(tag_name(*uid), text!("the tag was withdrawn before it could be restored"))
                .because(justification)
        }
        Event::RetestOrdered { stage: name, position, justification } => {
            line(tag_at(name, position), text!("a retest was ordered")).because(justification)
        }
        Event::Waived { class: name, positions, justification } => line(
            class(name),
            text!("these suspect tags were waived: {tags}", tags = Text::list(positions)),
        )
        .because(justification),
        Event::Overturned { failures } => {
            line(run, text!("a correction overturned these failures")).and(failures.iter().cloned())
        }
        Event::Closed(why) => line(run, text!("the run was closed")).because(why),
    }
}

fn find_stage<'r>(record: &'r Record, name: &str) -> Option<&'r Stage> {
    record.setup.suites.iter().find_map(|suite| suite.stage(name))
}

fn name_stage(record: &Record, name: &str) -> Text {
    find_stage(record, name).map_or_else(|| Text::verbatim(name), Stage::heading)
}

pub fn name_round(record: &Record, round: &RoundId) -> Text {
    name_place(record, &round.stage, Some(round.number), None)
}

/// Names a stage with its round, and under it the tag.
fn name_place(record: &Record, stage: &str, round: Option<u32>, position: Option<u32>) -> Text {
    let item = name_stage(record, stage);
    let item = match round {
        Some(number) => text!("{item}, round {number}", item, number),
        None => item,
    };
    let tag = position.map(|position| text!("tag {position}", position));
    on_separate_lines([item].into_iter().chain(tag))
}

/// Names a lot's tag or round. Other subjects need no name, because the line shows their reader.
fn name_subject(subject: Subject) -> Option<Text> {
    match subject {
        Subject::Position(position) => Some(text!("tag {position}", position)),
        Subject::Round(number) => Some(text!("round {number}", number)),
        Subject::Lot | Subject::Bench(_) => None,
    }
}

fn bench_of(subject: Subject) -> Option<usize> {
    if let Subject::Bench(bench) = subject { Some(bench) } else { None }
}

fn describe_outcome(about: Text, outcome: &Outcome, means: Means) -> Description {
    let values = outcome.measurements.iter().map(measurement_line);
    let warnings = outcome.warnings.iter().map(|warning| text!("warning: {warning}", warning));
    let deviations =
        outcome.deviations.iter().map(|deviation| text!("Deviation: {deviation}", deviation));
    Description::new(about, outcome.message.prefixed(outcome.verdict.word()))
        .and((!outcome.measurements.is_empty()).then(|| Text::clauses(values)))
        .and(warnings.chain(deviations))
        .and(outcome.frames.iter().flat_map(frame_lines))
        .with(outcome.provider.as_ref().map_or(means, |name| outside_provider(name)))
}

fn outside_provider(provider: &str) -> Means {
    Means::Named(text!("outside provider: {provider}", provider))
}

fn describe_checkpoint(reached: &Checkpoint) -> Text {
    text!(
        "cycles {cycles}, retries {retries}, mean write time {time} ms",
        cycles = reached.cycles,
        retries = reached.retries,
        time = format!("{:.1}", reached.write_ms)
    )
}

fn describe_memory(tag: &Enrolment) -> Text {
    let (id, count) = (tag.id, tag.memory.user.len());
    if tag.whole {
        text!("id {id}; all {count} bytes of user memory were read (see the annex)", id, count)
    } else {
        text!(
            "id {id}; {count} bytes of user memory were read, and it may have more (see the annex)",
            id,
            count
        )
    }
}

fn describe_entry(record: &Record, entry: &Entry) -> Description {
    let stage = find_stage(record, &entry.stage);
    let parsed = ParsedEntry::new(entry.clone(), stage);
    let conditions = stage.into_iter().flat_map(|stage| &stage.conditions);
    let unit = match conditions.into_iter().find(|condition| condition.name == entry.question) {
        Some(condition) => &condition.unit,
        None if stage.is_some_and(|stage| stage.kind == StageKind::Size) => "mm",
        None => "",
    };
    // An outside provider's own instruments measure the conditions of the round that it carries out.
    let provider = || {
        let entries = record.evidence.entries().into_iter().rev();
        let mut of_round = entries
            .filter(|other| other.given.stage == entry.stage && other.given.round == entry.round);
        of_round.find_map(|other| match &other.value {
            Some(Value::Provider(name)) => Some(name.clone()),
            _ => None,
        })?
    };
    let (value, means) = match &parsed.value {
        Some(Value::Number(value)) => (
            text!("{value} {unit}", value, unit = Text::label(unit)).trimmed(),
            entry
                .round
                .and_then(|_| provider())
                .map_or(Means::Instruments, |name| outside_provider(&name)),
        ),
        Some(Value::Time(time)) => (Text::verbatim(exact_time(record, *time)), Means::Nothing),
        Some(Value::Provider(Some(name))) => (Text::verbatim(name), outside_provider(name)),
        _ => (parsed.describe(), Means::Nothing),
    };
    // A bare yes or no says nothing without its question.
    let is_the_stages_question =
        FixedQuestion::from_name(&entry.question) == Some(FixedQuestion::Answer);
    let content = match stage.filter(|_| is_the_stages_question) {
        Some(stage) => text!("{question} Answer: {value}", question = stage.instruction(), value),
        None => value.prefixed(quantity(&entry.question)),
    };
    Description::new(name_place(record, &entry.stage, entry.round, entry.position), content)
        .and(
            entry
                .reason
                .iter()
                .map(|reason| text!("reason: {reason}", reason = Text::label(reason))),
        )
        .and(entry.file.iter().map(|file| text!("from the file {file}", file)))
        .by(&entry.by)
        .with(means)
}

fn describe_file(about: Text, file: &LoggerFile) -> Description {
    let source = text!("the logger's file {file}", file = &file.name);
    let minutes = file.clock_ahead_min.unsigned_abs();
    let source = match file.clock_ahead_min {
        0 => source,
        1.. => text!(
            "{source}, corrected for a logger clock that was {minutes} min ahead",
            source,
            minutes
        ),
        _ => text!(
            "{source}, corrected for a logger clock that was {minutes} min behind",
            source,
            minutes
        ),
    };
    Description::new(about, source)
        .and([
            Text::verbatim(format!("SHA-256 {}", file.digest)),
            text!("readings: {count} (see the annex)", count = file.points.len()),
        ])
        .and(file.reason.iter().map(|reason| text!("reason: {reason}", reason)))
        .by(&file.by)
        .with(Means::Named(text!("Logger")))
}

fn describe_location(location: TagLocation) -> Text {
    match location {
        TagLocation::OnAReader => text!("the tag may have been on a reader during the exposure"),
        TagLocation::WithTheOthers => text!("the tag had the exposure with the others"),
        TagLocation::LeftBehind => text!("the tag did not have the exposure"),
        TagLocation::TakenOut => text!("the tag left the chamber before its test was over"),
    }
}

fn describe_details(details: &JobDetails) -> Vec<Text> {
    let facts = details.with_labels().into_iter();
    facts.filter_map(|(label, value)| Some(value?.prefixed(label))).collect()
}
