//! This module shows prompts to an operator and waits for the answers.
//!
//! It numbers the prompts, and ignores a reply that is for an old prompt or is of the wrong kind. While
//! it waits, it checks often whether the run must stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use jiff::Timestamp;

use super::prompt::{Action, Answer, Confirmation, Notice, Operator, Prompt, PromptId, Request};
use crate::base::clock::Clock;
use crate::base::stop::Stop;
use crate::base::text::Text;
use crate::config::suite::Stage;
use crate::journal::{Effort, EffortCounter, Journal, Order, Value};

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// The state that all the prompters of one sitting share.
#[derive(Debug, Clone, Default)]
pub struct PromptContext {
    stop: Stop,
    lot: Option<Arc<str>>,
    sitting: Order,
    prompts_made: Arc<AtomicU32>,
    effort_counter: EffortCounter,
}

impl PromptContext {
    /// Makes the context for a run. The operator's effort is stored only in a lot's inspection.
    pub fn for_journal(journal: &Journal, stop: Stop) -> Self {
        let record = journal.record();
        let name = record.lot_id().unwrap_or(&record.setup.run);
        let lot: Option<Arc<str>> = record.setup.lot.as_ref().map(|_| name.into());
        let effort_counter =
            if lot.is_some() { journal.effort_counter().clone() } else { EffortCounter::default() };
        Self { stop, lot, sitting: record.sitting, prompts_made: Arc::default(), effort_counter }
    }

    pub fn stop(&self) -> &Stop {
        &self.stop
    }
}

/// A warning that is shown at a set time, whichever prompt is open then.
pub struct Alarm {
    pub calendar: Clock,
    pub time: Timestamp,
    pub text: Text,
}

/// One bench's link to its operator.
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

    /// Whether an operator is present to answer.
    pub fn is_attended(&self) -> bool {
        self.operator.is_present()
    }

    pub fn serves_every_bench(&self) -> bool {
        self.operator.serves_every_bench()
    }

    /// Shows a prompt without waiting for the answer. Returns false if there is no operator.
    pub fn open(&mut self, request: Request, text: Text) -> bool {
        let PromptContext { lot, sitting, prompts_made, .. } = &self.prompt_context;
        let id = PromptId { sitting: *sitting, number: prompts_made.fetch_add(1, Relaxed) };
        self.current =
            Some(Prompt { id, lot: lot.clone(), stage: self.stage.clone(), request, text });
        self.operator.show(self.current.as_ref());
        self.is_attended()
    }

    /// Waits briefly for a valid answer to the open prompt. It also shows the alarm, if that is due.
    pub fn listen(&mut self) -> Option<Answer> {
        if let Some(alarm) = self.alarm.take_if(|alarm| alarm.calendar.calendar() >= alarm.time) {
            self.warn(alarm.text);
        }
        let (reply, prompt) = (self.operator.poll(POLL_INTERVAL)?, self.current.as_ref()?);
        let answer =
            (reply.to == prompt.id && prompt.accepts(&reply.answer)).then_some(reply.answer)?;
        self.prompt_context
            .effort_counter
            .count(|effort| *effort += effort_of(&prompt.request, &answer));
        Some(answer)
    }

    /// Adds one placement to the effort. Use it when the reader detects a tag or a tray, because no
    /// answer is given then.
    pub fn count_placement(&self) {
        self.prompt_context.effort_counter.count(|effort| effort.placements += 1);
    }

    pub fn close(&mut self) {
        if self.current.take().is_some() {
            self.operator.show(None);
        }
    }

    /// Shows a prompt and waits for the answer. Returns `None` if there is no operator, or the run must
    /// stop.
    pub fn ask(&mut self, request: Request, text: Text) -> Option<Answer> {
        self.ask_while(request, text, || true)
    }

    /// Works like [`Self::ask`], but also returns `None` as soon as `is_needed` returns false.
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

    /// Asks the operator to do an action. Returns whether the operator confirmed that it is done.
    pub fn ask_to_do(&mut self, action: Action, text: Text) -> bool {
        self.ask(Request::Action(action), text).is_some()
    }

    /// Asks for a yes or a no. Returns `None` if nobody answers.
    pub fn confirm(&mut self, confirmation: Confirmation, text: Text) -> Option<bool> {
        Some(self.ask(Request::Confirm(confirmation), text)? == Answer::Value(Value::YesNo(true)))
    }

    pub fn tell(&mut self, notice: &Notice) {
        self.operator.tell(notice);
    }

    pub fn remark(&mut self, text: Text) {
        self.tell(&Notice::Remark(text));
    }

    pub fn announce_test(&mut self, text: Text) {
        self.tell(&Notice::TestStarted(text));
    }

    pub fn warn(&mut self, text: Text) {
        self.tell(&Notice::Warning(text));
    }
}

/// Returns the hand work that one answer represents.
fn effort_of(request: &Request, answer: &Answer) -> Effort {
    let answers = match answer {
        Answer::List | Answer::Undo | Answer::Later | Answer::Refresh => 0,
        Answer::AllExcept { named, .. } => 1 + named.len() as u32,
        _ => 1,
    };
    let (placements, gap_changes) = match (request, answer) {
        (Request::Action(Action::SetGap(_) | Action::MoveStand(_)), _) => (0, 1),
        (Request::Action(Action::Place(_) | Action::PlaceReference | Action::PutTagBack), _)
        | (Request::AnyTag { gap_mm: 0, .. } | Request::Tray { .. }, Answer::Silent(_)) => (1, 0),
        _ => (0, 0),
    };
    Effort { placements, gap_changes, answers, reader_seconds: 0.0 }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{self, Receiver, Sender};
    use std::time::Instant;

    use super::*;
    use crate::bench::prompt::PromptReply;

    /// The limit for every wait in these tests. Only a hang reaches it.
    const WAIT_LIMIT: Duration = Duration::from_secs(60);

    /// A front end on another thread, like a browser's.
    struct ThreadOperator {
        prompts: Sender<PromptId>,
        replies: Receiver<PromptReply>,
        deadline: Instant,
    }

    impl Operator for ThreadOperator {
        fn show(&mut self, prompt: Option<&Prompt>) {
            prompt.into_iter().for_each(|prompt| self.prompts.send(prompt.id).unwrap());
        }

        fn poll(&mut self, timeout: Duration) -> Option<PromptReply> {
            assert!(Instant::now() < self.deadline, "the prompter is still waiting for an answer");
            self.replies.recv_timeout(timeout).ok()
        }

        fn tell(&mut self, _: &Notice) {}
    }

    /// Asks two questions while `front_end` answers them, and returns the answers.
    fn two_answers(
        front_end: impl FnOnce(Receiver<PromptId>, Sender<PromptReply>, Stop) + Send,
    ) -> [Option<bool>; 2] {
        let (prompt_sender, prompts) = mpsc::channel();
        let (replies, reply_receiver) = mpsc::channel();
        let deadline = Instant::now() + WAIT_LIMIT;
        let operator = ThreadOperator { prompts: prompt_sender, replies: reply_receiver, deadline };
        let prompt_context = PromptContext::default();
        let stop = prompt_context.stop.clone();
        let mut prompter = Prompter::new(Box::new(operator), prompt_context);
        std::thread::scope(|scope| {
            scope.spawn(|| front_end(prompts, replies, stop));
            [(); 2].map(|()| prompter.confirm(Confirmation::UnlikelyValue, Text::default()))
        })
    }

    fn yes_no(to: PromptId, yes: bool) -> PromptReply {
        PromptReply { to, answer: Answer::Value(Value::YesNo(yes)) }
    }

    #[test]
    fn a_double_click_does_not_answer_the_next_prompt() {
        let answers = two_answers(|prompts, replies, _| {
            let first = prompts.recv_timeout(WAIT_LIMIT).unwrap();
            (0..2).for_each(|_| replies.send(yes_no(first, true)).unwrap());
            replies.send(yes_no(prompts.recv_timeout(WAIT_LIMIT).unwrap(), false)).unwrap();
        });
        assert_eq!(answers, [Some(true), Some(false)]);
    }

    #[test]
    fn an_answer_of_the_wrong_kind_is_dropped_and_a_stop_ends_the_wait() {
        let answers = two_answers(|prompts, replies, stop| {
            let to = prompts.recv_timeout(WAIT_LIMIT).unwrap();
            replies.send(PromptReply { to, answer: Answer::Done }).unwrap();
            replies.send(yes_no(to, true)).unwrap();
            prompts.recv_timeout(WAIT_LIMIT).unwrap();
            stop.request();
        });
        assert_eq!(answers, [Some(true), None]);
    }
}
