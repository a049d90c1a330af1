//! This module renders a run's page as separate parts, each a piece of HTML from `templates/parts/`. It
//! remembers what a browser already has, so that only the changed parts are sent.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use serde::Serialize;
use serde_json::{Value, json};

use super::page::{RequestContext, render};
use super::prompt::PromptView;
use crate::app::live::{
    MessageKind, OperatorMessage, Overview, SittingHandle, Snapshot, TagProgress,
};
use crate::base::error::Result;
use crate::base::text::Lang;
use crate::report::RunView;

/// The HTML of each part, by the id of the element that it goes into.
type PageParts = BTreeMap<String, String>;

/// Makes the updates for one browser's view of one run.
pub struct PageUpdater {
    run: String,
    sent_parts: PageParts,
    sent_marks: String,
    /// The overview, the current stage and the value of `is_working` that the overview's parts were last
    /// rendered from.
    overview_inputs: Option<(Arc<Overview>, Option<String>, bool)>,
    /// The overview that was last read from the store. It is valid while the count of amendments and the
    /// latest sitting, which are kept with it, stay the same.
    stored_overview: Option<(u64, Weak<SittingHandle>, Arc<Overview>)>,
    /// How many milliseconds the run's clock was ahead of the PC's clock at the last update.
    clock_offset_ms: i64,
}

/// One update to a run's page. `work.js` reads it as JSON.
#[derive(Serialize)]
pub struct PageUpdate {
    pub parts: PageParts,
    /// One letter for each tag on the map, which gives the tag's state.
    marks: String,
    /// The number and tone of the latest message that has a sound.
    last_sound: Option<(u32, MessageKind)>,
    /// The time on the run's clock, in milliseconds since 1970.
    now: i64,
    is_working: bool,
    /// Whether anything has changed since the last update. If not, this update need not be sent.
    #[serde(skip)]
    pub has_changes: bool,
}

impl PageUpdater {
    pub fn new(run: String) -> Self {
        Self {
            run,
            sent_parts: PageParts::new(),
            sent_marks: String::new(),
            overview_inputs: None,
            stored_overview: None,
            clock_offset_ms: 0,
        }
    }

    pub(super) fn update(&mut self, request: &RequestContext) -> Result<(Snapshot, PageUpdate)> {
        let (snapshot, lang) = (self.snapshot(request)?, request.lang);
        let mut parts = render_live_parts(&snapshot, lang)?;
        let is_unchanged =
            |(overview, stage, was_working): &(Arc<Overview>, Option<String>, bool)| {
                Arc::ptr_eq(overview, &snapshot.overview)
                    && (stage, *was_working) == (&snapshot.stage, snapshot.is_working)
            };
        if !self.overview_inputs.as_ref().is_some_and(is_unchanged) {
            parts.extend(render_overview_parts(&snapshot, lang)?);
            self.overview_inputs =
                Some((Arc::clone(&snapshot.overview), snapshot.stage.clone(), snapshot.is_working));
        }
        parts.retain(|id, html| self.sent_parts.get(id) != Some(html));
        self.sent_parts.extend(parts.clone());

        let (marks, now): (String, _) =
            (snapshot.marks.iter().map(mark_letter).collect(), snapshot.now.as_millisecond());
        let clock_offset_ms = now - jiff::Timestamp::now().as_millisecond();
        // In a rehearsal the run's clock can jump forward, and the page's countdowns must follow it.
        let has_clock_jumped =
            (clock_offset_ms - std::mem::replace(&mut self.clock_offset_ms, clock_offset_ms)).abs()
                > 1000;
        let has_changes = std::mem::replace(&mut self.sent_marks, marks.clone()) != marks
            || !parts.is_empty()
            || has_clock_jumped;
        let last_sound =
            last_message_with_sound(&snapshot).map(|message| (message.number, message.tone));
        let update = PageUpdate {
            parts,
            marks,
            last_sound,
            now,
            is_working: snapshot.is_working,
            has_changes,
        };
        Ok((snapshot, update))
    }

    /// Returns the run's current state. If no sitting is working on the run at this station, the state
    /// comes from the store, which is read again only after the station has changed it.
    fn snapshot(&mut self, RequestContext { station, .. }: &RequestContext) -> Result<Snapshot> {
        let handle = station.sittings.handle(&self.run);
        let mut latest = handle.as_ref().map(|handle| handle.snapshot());
        if let Some(working) = latest.take_if(|latest| latest.is_working) {
            return Ok(working);
        }
        let (amendments, handle) = (
            station.sittings.amendment_count(),
            handle.as_ref().map(Arc::downgrade).unwrap_or_default(),
        );
        let overview = match self
            .stored_overview
            .take()
            .filter(|(count, sitting, _)| *count == amendments && sitting.ptr_eq(&handle))
        {
            Some((.., overview)) => overview,
            None => Overview::from_view(&RunView::from_stored(&station.load(&self.run)?)).into(),
        };
        self.stored_overview = Some((amendments, handle, Arc::clone(&overview)));
        let (failure, messages) =
            latest.map(|latest| (latest.failure, latest.messages)).unwrap_or_default();
        Ok(Snapshot { failure, messages, ..Snapshot::idle(overview) })
    }
}

fn last_message_with_sound(snapshot: &Snapshot) -> Option<&OperatorMessage> {
    snapshot
        .messages
        .iter()
        .rfind(|message| !matches!(message.tone, MessageKind::Remark | MessageKind::Busy))
}

/// Returns the letter for a tag's state. `station.css` and `parts/map.html` use the same letters.
fn mark_letter(mark: &TagProgress) -> char {
    match mark {
        TagProgress::Waiting => 'w',
        TagProgress::Done => 'd',
        TagProgress::Failed => 'f',
        TagProgress::FailedAndWaiting => 'x',
        TagProgress::NotApplicable => 'o',
    }
}

fn render_part(lang: Lang, name: &str, context: &Value) -> Result<(String, String)> {
    Ok((name.to_owned(), render(lang, &format!("parts/{name}.html"), context)?))
}

/// Renders the parts that can change at any time: the prompt, the simulated bench and the messages.
fn render_live_parts(snapshot: &Snapshot, lang: Lang) -> Result<PageParts> {
    let overview = &snapshot.overview;
    // The keyboard answers the first prompt, so questions come before prompts that only wait for a tag.
    let open_prompts = snapshot
        .prompts
        .iter()
        .enumerate()
        .filter_map(|(bench, prompt)| Some((bench, prompt.as_ref()?)));
    let mut open_prompts: Vec<_> = open_prompts.collect();
    open_prompts.sort_by_key(|(_, prompt)| !prompt.awaits_an_answer());
    let prompt_view = |&(bench, prompt): &(usize, _)| {
        PromptView::from_prompt(prompt, (snapshot.prompts.len() > 1).then_some(bench + 1))
    };
    let cycling = snapshot.cycling.map(|(done, required, left)| {
        json!({ "done": done, "required": required, "minutes": left.as_secs().div_ceil(60) })
    });
    let context = json!({
        "prompts": open_prompts.iter().map(prompt_view).collect::<Vec<_>>(),
        "bench": snapshot.simulated.get(open_prompts.first().map_or(0, |&(bench, _)| bench)),
        "is_working": snapshot.is_working,
        "is_stopping": snapshot.is_stopping,
        "failure": snapshot.failure.as_ref().map(|error| error.text().get(lang).to_owned()),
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
            "caveats": overview.caveats,
            "cause_headings": overview.cause_headings,
            "causes": overview.causes,
            "is_finished": overview.is_finished,
            "ready": overview.ready,
            "needs_packing_list": overview.needs_its_list,
            "files": overview.summary.files,
            "rig_faults": overview.rig_faults,
        },
    });
    ["prompt", "bench", "messages"]
        .into_iter()
        .map(|name| render_part(lang, name, &context))
        .collect()
}

/// Renders the parts that change only with the overview, the current stage or `is_working`.
fn render_overview_parts(snapshot: &Snapshot, lang: Lang) -> Result<PageParts> {
    let overview = &*snapshot.overview;
    let context =
        json!({ "run": overview, "stage": snapshot.stage, "is_working": snapshot.is_working });
    let names: &[&str] = if overview.summary.lot.is_some() {
        &["causes", "classes", "files", "map", "stages"]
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
    names.iter().map(|name| render_part(lang, name, &context)).chain(checks).collect()
}
