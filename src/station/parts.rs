//! A run's page as named pieces of HTML, of which a browser is sent only those that have changed.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use serde::Serialize;
use serde_json::{Value, json};

use super::page::{Visit, render};
use super::prompt::Shown;
use crate::app::live::{Mark, Message, Overview, SittingHandle, Snapshot, Tone};
use crate::base::error::Result;
use crate::base::text::Lang;
use crate::report::View;

/// By the id of the element that each goes into.
type Parts = BTreeMap<String, String>;

/// What one browser has been sent.
pub struct Screen {
    run: String,
    parts: Parts,
    marks: String,
    /// The overview that the parts were made from, and the stage that was at hand then.
    made_from: Option<(Arc<Overview>, Option<String>, bool)>,
    /// The run as the store had it, after so many amendments and that sitting.
    at_rest: Option<(u64, Weak<SittingHandle>, Arc<Overview>)>,
    /// By how many milliseconds the run's calendar was ahead of the PC's.
    ahead: i64,
}

#[derive(Serialize)]
pub struct Update {
    pub parts: Parts,
    /// A letter for each tag of the map.
    marks: String,
    /// The last message that has a sound.
    cue: Option<(u32, Tone)>,
    /// By the run's calendar, in milliseconds.
    now: i64,
    is_working: bool,
    #[serde(skip)]
    pub is_news: bool,
}

impl Screen {
    pub fn new(run: String) -> Self {
        Self {
            run,
            parts: Parts::new(),
            marks: String::new(),
            made_from: None,
            at_rest: None,
            ahead: 0,
        }
    }

    pub(super) fn update(&mut self, visit: &Visit) -> Result<(Snapshot, Update)> {
        let (snapshot, lang) = (self.snapshot(visit)?, visit.lang);
        let mut parts = of_the_moment(&snapshot, lang)?;
        let is_the_same =
            |(overview, stage, was_working): &(Arc<Overview>, Option<String>, bool)| {
                Arc::ptr_eq(overview, &snapshot.overview)
                    && (stage, *was_working) == (&snapshot.stage, snapshot.is_working)
            };
        if !self.made_from.as_ref().is_some_and(is_the_same) {
            parts.extend(of_the_overview(&snapshot, lang)?);
            self.made_from =
                Some((Arc::clone(&snapshot.overview), snapshot.stage.clone(), snapshot.is_working));
        }
        parts.retain(|id, html| self.parts.get(id) != Some(html));
        self.parts.extend(parts.clone());

        let (marks, now): (String, _) =
            (snapshot.marks.iter().map(letter).collect(), snapshot.now.as_millisecond());
        let ahead = now - jiff::Timestamp::now().as_millisecond();
        let has_skipped = (ahead - std::mem::replace(&mut self.ahead, ahead)).abs() > 1000;
        let is_news = std::mem::replace(&mut self.marks, marks.clone()) != marks
            || !parts.is_empty()
            || has_skipped;
        let cue = last_cue(&snapshot).map(|message| (message.number, message.tone));
        let update = Update { parts, marks, cue, now, is_working: snapshot.is_working, is_news };
        Ok((snapshot, update))
    }

    /// With no sitting here, the store is read again only when something here has changed it.
    fn snapshot(&mut self, Visit { station, .. }: &Visit) -> Result<Snapshot> {
        let handle = station.sittings.handle(&self.run);
        let mut last = handle.as_ref().map(|handle| handle.snapshot());
        if let Some(working) = last.take_if(|last| last.is_working) {
            return Ok(working);
        }
        let (amendments, handle) = (
            station.sittings.amendments(),
            handle.as_ref().map(Arc::downgrade).unwrap_or_default(),
        );
        let overview = match self
            .at_rest
            .take()
            .filter(|(then, sitting, _)| *then == amendments && sitting.ptr_eq(&handle))
        {
            Some((.., overview)) => overview,
            None => Overview::from_view(&View::from_stored(&station.load(&self.run)?)).into(),
        };
        self.at_rest = Some((amendments, handle, Arc::clone(&overview)));
        let (failure, messages) =
            last.map(|last| (last.failure, last.messages)).unwrap_or_default();
        Ok(Snapshot { failure, messages, ..Snapshot::at_rest(overview) })
    }
}

fn last_cue(snapshot: &Snapshot) -> Option<&Message> {
    snapshot.messages.iter().rfind(|message| !matches!(message.tone, Tone::Remark | Tone::Busy))
}

fn letter(mark: &Mark) -> char {
    match mark {
        Mark::Waiting => 'w',
        Mark::Done => 'd',
        Mark::Failed => 'f',
        Mark::FailedAndWaiting => 'x',
        Mark::Out => 'o',
    }
}

fn part(lang: Lang, name: &str, context: &Value) -> Result<(String, String)> {
    Ok((name.to_owned(), render(lang, &format!("parts/{name}.html"), context)?))
}

fn of_the_moment(snapshot: &Snapshot, lang: Lang) -> Result<Parts> {
    let overview = &snapshot.overview;
    // A question has the keyboard before a bench that only watches its antenna.
    let open = snapshot
        .prompts
        .iter()
        .enumerate()
        .filter_map(|(bench, prompt)| Some((bench, prompt.as_ref()?)));
    let mut open: Vec<_> = open.collect();
    open.sort_by_key(|(_, prompt)| !prompt.awaits_an_answer());
    let shown = |&(bench, prompt): &(usize, _)| {
        Shown::from_prompt(prompt, (snapshot.prompts.len() > 1).then_some(bench + 1))
    };
    let cycling = snapshot.cycling.map(|(done, required, left)| {
        json!({ "done": done, "required": required, "minutes": left.as_secs().div_ceil(60) })
    });
    let context = json!({
        "prompts": open.iter().map(shown).collect::<Vec<_>>(),
        "bench": snapshot.simulated.get(open.first().map_or(0, |&(bench, _)| bench)),
        "is_working": snapshot.is_working,
        "is_stopping": snapshot.is_stopping,
        "failure": snapshot.failure.as_ref().map(ToString::to_string),
        "step": snapshot.step,
        "instructions": snapshot.instructions,
        "cycling": cycling,
        "messages": snapshot.messages,
        "run": {
            "name": overview.summary.run,
            "lot": overview.summary.lot,
            "verdict": overview.summary.verdict,
            "word": overview.summary.word,
            "sentence": overview.sentence,
            "is_finished": overview.is_finished,
            "ready": overview.ready,
            "needs_its_list": overview.needs_its_list,
            "files": overview.summary.files,
            "rig_faults": overview.rig_faults,
        },
    });
    ["prompt", "bench", "messages"].into_iter().map(|name| part(lang, name, &context)).collect()
}

fn of_the_overview(snapshot: &Snapshot, lang: Lang) -> Result<Parts> {
    let overview = &*snapshot.overview;
    let context =
        json!({ "run": overview, "stage": snapshot.stage, "is_working": snapshot.is_working });
    let names: &[&str] = if overview.summary.lot.is_some() {
        &["classes", "files", "map", "stages"]
    } else {
        &["files", "totals"]
    };
    let checks = overview.checks.iter().enumerate().filter(|_| overview.summary.lot.is_none()).map(
        |(index, check)| {
            Ok((
                format!("check-{index}"),
                render(lang, "parts/check.html", json!({ "check": check }))?,
            ))
        },
    );
    names.iter().map(|name| part(lang, name, &context)).chain(checks).collect()
}
