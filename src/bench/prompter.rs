//! The engine's end of the conversation with an operator. It numbers prompts, drops replies that
//! are stale or do not fit, and never waits for long without looking at the stop token.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use jiff::Timestamp;

use super::prompt::{Action, Answer, Confirmation, Notice, Operator, Prompt, PromptId, Request};
use crate::base::clock::Clock;
use crate::base::stop::Stop;
use crate::base::text::Text;
use crate::config::suite::Stage;
use crate::journal::{Effort, Journal, Meter, Order, Value};

const PATIENCE: Duration = Duration::from_millis(100);

/// What the desks of one sitting share.
#[derive(Debug, Clone, Default)]
pub struct PromptContext {
    stop: Stop,
    lot: Option<Arc<str>>,
    sitting: Order,
    prompts_made: Arc<AtomicU32>,
    meter: Meter,
}

impl PromptContext {
    /// Only an inspection stores its effort.
    pub fn for_journal(journal: &Journal, stop: Stop) -> Self {
        let record = journal.record();
        let name = record.lot_id().unwrap_or(&record.setup.run);
        let lot: Option<Arc<str>> = record.setup.lot.as_ref().map(|_| name.into());
        let meter = if lot.is_some() { journal.meter().clone() } else { Meter::default() };
        Self { stop, lot, sitting: record.sitting, prompts_made: Arc::default(), meter }
    }

    pub fn stop(&self) -> &Stop {
        &self.stop
    }
}

/// A warning that is given at a set time, whatever prompt is open then.
pub struct Alarm {
    pub calendar: Clock,
    pub at: Timestamp,
    pub text: Text,
}

pub struct Prompter {
    operator: Box<dyn Operator>,
    prompt_context: PromptContext,
    /// The stage that prompts are about.
    pub stage: Option<Arc<Stage>>,
    pub alarm: Option<Alarm>,
    current: Option<Prompt>,
}

impl Prompter {
    pub fn new(operator: Box<dyn Operator>, prompt_context: PromptContext) -> Self {
        Self { operator, prompt_context, stage: None, alarm: None, current: None }
    }

    pub fn is_stopping(&self) -> bool {
        self.prompt_context.stop.is_requested()
    }

    pub fn is_attended(&self) -> bool {
        self.operator.is_present()
    }

    pub fn serves_every_bench(&self) -> bool {
        self.operator.serves_every_bench()
    }

    /// Puts up a prompt, and does not wait. False if nobody is there.
    pub fn open(&mut self, request: Request, text: Text) -> bool {
        let PromptContext { lot, sitting, prompts_made, .. } = &self.prompt_context;
        let id = PromptId { sitting: *sitting, number: prompts_made.fetch_add(1, Relaxed) };
        self.current =
            Some(Prompt { id, lot: lot.clone(), stage: self.stage.clone(), request, text });
        self.operator.show(self.current.as_ref());
        self.is_attended()
    }

    /// An answer to the open prompt, if one comes within a moment.
    pub fn listen(&mut self) -> Option<Answer> {
        if let Some(alarm) = self.alarm.take_if(|alarm| alarm.calendar.calendar() >= alarm.at) {
            self.warn(alarm.text);
        }
        let (reply, prompt) = (self.operator.poll(PATIENCE)?, self.current.as_ref()?);
        let answer =
            (reply.to == prompt.id && prompt.takes(&reply.answer)).then_some(reply.answer)?;
        self.prompt_context.meter.count(|effort| *effort += effort_of(&prompt.request, &answer));
        Some(answer)
    }

    /// For a tag or a tray that the reader has noticed, so that nobody had to say so.
    pub fn count_a_placement(&self) {
        self.prompt_context.meter.count(|effort| effort.placements += 1);
    }

    pub fn close(&mut self) {
        if self.current.take().is_some() {
            self.operator.show(None);
        }
    }

    /// `None` if nobody is there, or the run is to stop.
    pub fn ask(&mut self, request: Request, text: Text) -> Option<Answer> {
        self.ask_while(request, text, || true)
    }

    /// Also `None` once the answer is no longer needed.
    pub fn ask_while(
        &mut self,
        request: Request,
        text: Text,
        mut is_needed: impl FnMut() -> bool,
    ) -> Option<Answer> {
        let mut answer = None;
        if !self.is_stopping() && self.open(request, text) {
            while answer.is_none() && !self.is_stopping() && is_needed() {
                answer = self.listen();
            }
        }
        self.close();
        answer
    }

    /// Whether the operator has done it.
    pub fn have(&mut self, act: Action, text: Text) -> bool {
        self.ask(Request::Done(act), text).is_some()
    }

    /// `None` if nobody answers.
    pub fn confirm(&mut self, confirmation: Confirmation, text: Text) -> Option<bool> {
        Some(self.ask(Request::Confirm(confirmation), text)? == Answer::Value(Value::YesNo(true)))
    }

    pub fn tell(&mut self, notice: &Notice) {
        self.operator.tell(notice);
    }

    pub fn remark(&mut self, text: Text) {
        self.tell(&Notice::Remark(text));
    }

    pub fn hands_off(&mut self, text: Text) {
        self.tell(&Notice::HandsOff(text));
    }

    pub fn warn(&mut self, text: Text) {
        self.tell(&Notice::Warning(text));
    }
}

fn effort_of(request: &Request, answer: &Answer) -> Effort {
    let answers = match answer {
        Answer::List | Answer::Undo | Answer::Later | Answer::LookAgain => 0,
        Answer::AllExcept { named, .. } => 1 + named.len() as u32,
        _ => 1,
    };
    let (placements, gap_changes) = match (request, answer) {
        (Request::Done(Action::SetGap(_) | Action::MoveStand(_)), _) => (0, 1),
        (Request::Done(Action::Place(_) | Action::PlaceReference | Action::PutTagBack), _)
        | (Request::AnyTag { gap_mm: 0, .. } | Request::Tray { .. }, Answer::Silent(_)) => (1, 0),
        _ => (0, 0),
    };
    Effort { placements, gap_changes, answers, reader_seconds: 0.0 }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{self, Receiver, Sender};

    use super::*;
    use crate::bench::prompt::Reply;

    /// A front end on another thread, as a browser's would be.
    struct Remote(Sender<PromptId>, Receiver<Reply>);

    impl Operator for Remote {
        fn show(&mut self, prompt: Option<&Prompt>) {
            prompt.into_iter().for_each(|prompt| self.0.send(prompt.id).unwrap());
        }

        fn poll(&mut self, patience: Duration) -> Option<Reply> {
            self.1.recv_timeout(patience).ok()
        }

        fn tell(&mut self, _: &Notice) {}
    }

    /// Asks twice, while `front_end` answers.
    fn two_answers(
        front_end: impl FnOnce(Receiver<PromptId>, Sender<Reply>, Stop) + Send,
    ) -> [Option<bool>; 2] {
        let ((shown, prompts), (replies, heard)) = (mpsc::channel(), mpsc::channel());
        let prompt_context = PromptContext::default();
        let stop = prompt_context.stop.clone();
        let mut prompter = Prompter::new(Box::new(Remote(shown, heard)), prompt_context);
        std::thread::scope(|scope| {
            scope.spawn(|| front_end(prompts, replies, stop));
            [(); 2].map(|()| prompter.confirm(Confirmation::UnlikelyValue, Text::default()))
        })
    }

    fn yes_no(to: PromptId, yes: bool) -> Reply {
        Reply { to, answer: Answer::Value(Value::YesNo(yes)) }
    }

    #[test]
    fn a_double_click_does_not_answer_the_next_prompt() {
        let answers = two_answers(|prompts, replies, _| {
            let first = prompts.recv().unwrap();
            (0..2).for_each(|_| replies.send(yes_no(first, true)).unwrap());
            replies.send(yes_no(prompts.recv().unwrap(), false)).unwrap();
        });
        assert_eq!(answers, [Some(true), Some(false)]);
    }

    #[test]
    fn an_answer_of_the_wrong_kind_is_dropped_and_a_stop_ends_the_wait() {
        let answers = two_answers(|prompts, replies, stop| {
            let to = prompts.recv().unwrap();
            replies.send(Reply { to, answer: Answer::Done }).unwrap();
            replies.send(yes_no(to, true)).unwrap();
            prompts.recv().unwrap();
            stop.request();
        });
        assert_eq!(answers, [Some(true), None]);
    }
}
