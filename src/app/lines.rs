//! What a typed line means, as an answer to the prompt that is open. The terminal and the station share it.

use super::typed::{by_exception, value_of};
use crate::base::text::{Text, text};
use crate::bench::prompt::{Answer, Prompt, Request};
use crate::input::{ascii, parse_number, parse_time, parse_yes_no};
use crate::journal::Value;

pub fn help() -> Text {
    text!(
        "Type `silent 17` if tag 17 is not noticed, `lost 17 REASON` if it is gone, `list` for the tags waiting, `undo` to change the last entry, `later` to go on with something else, or q to pause."
    )
}

pub fn asks_for_a_pause(line: &str) -> bool {
    ["q", "quit", "退出"].contains(&ascii(line).to_lowercase().as_str())
}

/// An answer that the prompt takes, or what to tell the operator.
pub fn answer_to(prompt: &Prompt, line: &str) -> Result<Answer, Text> {
    let command = command(line);
    if let Some(answer) = command.clone().filter(|answer| prompt.takes(answer)) {
        return Ok(answer);
    }
    let answer = match &prompt.request {
        Request::AnyTag { gap_mm: 1.., .. } if line.is_empty() => Answer::Silent(None),
        Request::AnyTag { .. }
        | Request::Tray { .. }
        | Request::MissingTag
        | Request::Conditions => {
            return Err(help());
        }
        // A command is no confirmation that the step has been done.
        Request::Done(_) if command.is_some() => {
            return Err(text!("Press Enter when it is done, or q to pause."));
        }
        Request::Done(_) => Answer::Done,
        Request::Confirm(_) => {
            let given = parse_yes_no(line)
                .map(Value::YesNo)
                .or_else(|_| parse_number(line, "mm").map(Value::Number))
                .or_else(|_| parse_time(line).map(Value::Time));
            let answer = given.ok().map(Answer::Value).filter(|answer| prompt.takes(answer));
            answer.ok_or_else(|| text!("Type y or n, or q to pause."))?
        }
        Request::MeasuredGap => Answer::Value(
            parse_number(line, "mm")
                .ok()
                .filter(|&gap| gap >= 0.0)
                .map_or(Value::Unknown, Value::Number),
        ),
        Request::Entry { .. } if matches!(command, Some(Answer::Lost { .. })) => return Err(help()),
        Request::Entry { asked, tags, .. } => {
            let expected = |why| {
                let hint = prompt
                    .stage
                    .as_ref()
                    .map(|stage| asked.question.hint(stage))
                    .unwrap_or_default();
                text!("Not recorded: {why}. Expected: {hint}", why, hint)
            };
            let answer = match value_of(&asked.question, line) {
                Err(_) if asked.is_by_eye() => {
                    by_exception(&asked.question, line, tags).map_err(expected)?
                }
                value => Answer::Value(value.map_err(expected)?),
            };
            prompt
                .takes(&answer)
                .then_some(answer)
                .ok_or_else(|| expected(Text::verbatim(format!("`{line}`"))))?
        }
    };
    Ok(answer)
}

fn command(line: &str) -> Option<Answer> {
    let plain = ascii(line);
    let mut words = plain.split_whitespace();
    let (word, number) =
        (words.next()?.to_lowercase(), words.next().map(str::parse).transpose().ok());
    Some(match (word.as_str(), number) {
        ("later" | "稍后", Some(None)) => Answer::Later,
        ("undo" | "back" | "撤销", Some(None)) => Answer::Undo,
        ("list" | "列表", Some(None)) => Answer::List,
        ("silent" | "无响应", Some(position)) => Answer::Silent(position),
        ("missed" | "漏做", Some(Some(position))) => Answer::LeftBehind(position),
        ("lost" | "丢失", Some(Some(position))) => {
            Answer::Lost { position, reason: words.collect::<Vec<_>>().join(" ") }
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rstest::rstest;

    use super::*;
    use crate::bench::prompt::{Action, Confirmation, PromptId};
    use crate::config::suite::{self, LOT_SUITE};
    use crate::journal::Colour;
    use crate::rules::entry::{OpenQuestion, Question};

    fn answer(request: Request, line: &str) -> Option<Answer> {
        let stage = suite::load(LOT_SUITE, &[]).unwrap().stage("finish").cloned().map(Arc::new);
        let id = PromptId { sitting: 0, number: 0 };
        answer_to(&Prompt { id, lot: None, stage, request, text: Text::default() }, line).ok()
    }

    fn about_a_tag(question: Question) -> Request {
        Request::Entry {
            asked: OpenQuestion { position: Some(1), round: None, question },
            due: None,
            tags: vec![1, 17, 23],
            is_watched: false,
        }
    }

    fn all_except(usual: Value, named: &[(u32, Value)]) -> Option<Answer> {
        Some(Answer::AllExcept { usual, named: named.to_vec() })
    }

    const YES: Value = Value::YesNo(true);
    const NO: Value = Value::YesNo(false);
    const RED: Value = Value::Colour(Colour::Red);
    const YELLOW: Value = Value::Colour(Colour::Yellow);
    const ANY_TAG: Request = Request::AnyTag { suggested: 1, gap_mm: 0 };

    #[rstest]
    #[case(about_a_tag(Question::Answer), "Y ALL", all_except(YES, &[]))]
    #[case(about_a_tag(Question::Answer), "Ｙ　ＡＬＬ", all_except(YES, &[]))]
    #[case(about_a_tag(Question::Answer), "17, 23", all_except(YES, &[(17, NO), (23, NO)]))]
    #[case(about_a_tag(Question::Answer), "１７、２３", all_except(YES, &[(17, NO), (23, NO)]))]
    #[case(about_a_tag(Question::Answer), "n except 17", all_except(NO, &[(17, YES)]))]
    #[case::not_on_this_tray(about_a_tag(Question::Answer), "71", None)]
    #[case::enter_passes_nothing(about_a_tag(Question::Answer), "", None)]
    #[case::nor_does_half_a_line(about_a_tag(Question::Answer), "y except", None)]
    #[case::the_first_tag_alone(about_a_tag(Question::Answer), "y", Some(Answer::Value(YES)))]
    #[case(about_a_tag(Question::Colour), "红色全部", all_except(RED, &[]))]
    #[case(about_a_tag(Question::Colour), "r03 all except 17 23 Y07, 1 other", all_except(RED, &[(17, YELLOW), (23, YELLOW), (1, Value::Colour(Colour::Other))]))]
    #[case(about_a_tag(Question::Colour), "红色 除 17 黄色", all_except(RED, &[(17, YELLOW)]))]
    #[case::which_colour(about_a_tag(Question::Colour), "R03 except 17", None)]
    #[case::named_twice(about_a_tag(Question::Colour), "R03 except 17 Y07 17 Y09", None)]
    #[case::calipers_have_no_n(
        Request::Confirm(Confirmation::UnlikelyValue),
        "+030.12",
        Some(Answer::Value(Value::Number(30.12)))
    )]
    #[case(Request::Confirm(Confirmation::StayedInTheChamber), "1", None)]
    #[case(ANY_TAG, "", None)]
    #[case(Request::AnyTag { suggested: 1, gap_mm: 20 }, "", Some(Answer::Silent(None)))]
    #[case::a_tag_can_always_be_looked_at(about_a_tag(Question::Answer), "n/a", None)]
    #[case(about_a_tag(Question::Answer), "Undo", Some(Answer::Undo))]
    #[case::a_loss_needs_a_reason(about_a_tag(Question::Provider), "lost 17", None)]
    #[case(ANY_TAG, "silent １７", Some(Answer::Silent(Some(17))))]
    #[case(ANY_TAG, "silent l7", None)]
    #[case(ANY_TAG, "lost 17 fell off", Some(Answer::Lost { position: 17, reason: "fell off".into() }))]
    #[case(Request::Done(Action::SetGap(20)), "later", None)]
    #[case(Request::MeasuredGap, "", Some(Answer::Value(Value::Unknown)))]
    fn lines(#[case] request: Request, #[case] line: &str, #[case] expected: Option<Answer>) {
        assert_eq!(answer(request, line), expected);
    }
}
