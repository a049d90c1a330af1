//! This module parses a typed line as an answer to the open prompt. The terminal and the station both use it.

use super::values::{parse_answer_for_many, parse_value};
use crate::base::text::{Text, text};
use crate::bench::prompt::{Answer, Prompt, Request};
use crate::input::{ascii, parse_number, parse_time, parse_yes_no};
use crate::journal::Value;

/// Returns the help for the commands that can be typed at a prompt.
pub fn help() -> Text {
    text!(
        "Type `silent 17` if the reader does not see tag 17, `lost 17 REASON` if the tag is lost, `list` to see the waiting tags, `undo` to change the last entry, `later` to do another task first, or q to pause."
    )
}

pub fn is_pause_command(line: &str) -> bool {
    ["q", "quit", "退出"].contains(&ascii(line).to_lowercase().as_str())
}

/// Parses the line as an answer that the prompt accepts. The error is the message for the operator.
pub fn parse_answer(prompt: &Prompt, line: &str) -> Result<Answer, Text> {
    let command = parse_command(line);
    if let Some(answer) = command.clone().filter(|answer| prompt.accepts(answer)) {
        return Ok(answer);
    }
    let answer = match &prompt.request {
        Request::AnyTag { gap_mm: 1.., .. } if line.is_empty() => Answer::Silent(None),
        Request::AnyTag { .. }
        | Request::Tray { .. }
        | Request::MissingTag
        | Request::WaitForConditions => {
            return Err(help());
        }
        // A command does not confirm that the step has been done.
        Request::Action(_) if command.is_some() => {
            return Err(text!("Press Enter when it is done, or q to pause."));
        }
        Request::Action(_) => Answer::Done,
        Request::Pick(_) if line.trim().is_empty() || parse_yes_no(line) == Ok(true) => {
            Answer::Done
        }
        Request::Pick(_) => {
            return Err(match command {
                Some(Answer::NotDelivered(position)) => {
                    text!("Tag {position} is not on this pick list.", position)
                }
                _ => text!(
                    "Press Enter when you have all the tags. Type `missing 17` if tag 17 is not in the delivery, or q to pause."
                ),
            });
        }
        Request::Reason if line.trim().is_empty() => {
            return Err(text!("give a reason; the report will show it"));
        }
        Request::Reason => Answer::Reason(line.trim().to_owned()),
        Request::Confirm(_) => {
            let given = parse_yes_no(line)
                .map(Value::YesNo)
                .or_else(|_| parse_number(line, "mm").map(Value::Number))
                .or_else(|_| parse_time(line).map(Value::Time));
            let answer = given.ok().map(Answer::Value).filter(|answer| prompt.accepts(answer));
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
            let expected = |error| {
                let hint = prompt
                    .stage
                    .as_ref()
                    .map(|stage| asked.question.hint(stage))
                    .unwrap_or_default();
                text!("Not recorded: {why}. Expected: {hint}", why = error, hint)
            };
            let answer = match parse_value(&asked.question, line) {
                Err(_) if asked.is_answered_by_looking() => {
                    parse_answer_for_many(&asked.question, line, tags).map_err(expected)?
                }
                value => Answer::Value(value.map_err(expected)?),
            };
            if !prompt.accepts(&answer) {
                return Err(expected(Text::verbatim(format!("`{line}`"))));
            }
            answer
        }
    };
    Ok(answer)
}

/// Parses a command such as `undo` or `lost 17 fell off`. Returns `None` for any other line.
fn parse_command(line: &str) -> Option<Answer> {
    let normalised = ascii(line);
    let mut words = normalised.split_whitespace();
    let (word, number) =
        (words.next()?.to_lowercase(), words.next().map(str::parse).transpose().ok());
    Some(match (word.as_str(), number) {
        ("later" | "稍后", Some(None)) => Answer::Later,
        ("undo" | "back" | "撤销", Some(None)) => Answer::Undo,
        ("list" | "列表", Some(None)) => Answer::List,
        ("silent" | "无响应", Some(position)) => Answer::Silent(position),
        ("missed" | "漏做", Some(Some(position))) => Answer::LeftBehind(position),
        ("missing" | "缺少", Some(Some(position))) => Answer::NotDelivered(position),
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
        parse_answer(&Prompt { id, lot: None, stage, request, text: Text::default() }, line).ok()
    }

    fn tag_question(question: Question) -> Request {
        Request::Entry {
            asked: OpenQuestion { position: Some(1), round: None, question },
            due: None,
            tags: vec![1, 17, 23],
            is_timed_by_probe: false,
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
    #[case(tag_question(Question::Answer), "Y ALL", all_except(YES, &[]))]
    #[case(tag_question(Question::Answer), "Ｙ　ＡＬＬ", all_except(YES, &[]))]
    #[case(tag_question(Question::Answer), "17, 23", all_except(YES, &[(17, NO), (23, NO)]))]
    #[case(tag_question(Question::Answer), "１７、２３", all_except(YES, &[(17, NO), (23, NO)]))]
    #[case(tag_question(Question::Answer), "n except 17", all_except(NO, &[(17, YES)]))]
    #[case::not_on_this_tray(tag_question(Question::Answer), "71", None)]
    #[case::an_empty_line_passes_no_tag(tag_question(Question::Answer), "", None)]
    #[case::an_incomplete_line_passes_no_tag(tag_question(Question::Answer), "y except", None)]
    #[case::the_first_tag_alone(tag_question(Question::Answer), "y", Some(Answer::Value(YES)))]
    #[case(tag_question(Question::Colour), "红色全部", all_except(RED, &[]))]
    #[case(tag_question(Question::Colour), "r03 all except 17 23 Y07, 1 other", all_except(RED, &[(17, YELLOW), (23, YELLOW), (1, Value::Colour(Colour::Other))]))]
    #[case(tag_question(Question::Colour), "红色 除 17 黄色", all_except(RED, &[(17, YELLOW)]))]
    #[case::an_exception_needs_its_colour(tag_question(Question::Colour), "R03 except 17", None)]
    #[case::named_twice(tag_question(Question::Colour), "R03 except 17 Y07 17 Y09", None)]
    #[case::a_new_number_replaces_an_unlikely_one(
        Request::Confirm(Confirmation::UnlikelyValue),
        "+030.12",
        Some(Answer::Value(Value::Number(30.12)))
    )]
    #[case(Request::Confirm(Confirmation::StayedInTheChamber), "1", None)]
    #[case(ANY_TAG, "", None)]
    #[case(Request::AnyTag { suggested: 1, gap_mm: 20 }, "", Some(Answer::Silent(None)))]
    #[case::a_visual_check_cannot_be_not_applicable(tag_question(Question::Answer), "n/a", None)]
    #[case(tag_question(Question::Answer), "Undo", Some(Answer::Undo))]
    #[case::a_loss_needs_a_reason(tag_question(Question::Provider), "lost 17", None)]
    #[case(ANY_TAG, "silent １７", Some(Answer::Silent(Some(17))))]
    #[case(ANY_TAG, "silent l7", None)]
    #[case(ANY_TAG, "lost 17 fell off", Some(Answer::Lost { position: 17, reason: "fell off".into() }))]
    #[case(Request::Action(Action::SetGap(20)), "later", None)]
    #[case(Request::MeasuredGap, "", Some(Answer::Value(Value::Unknown)))]
    fn a_line_is_parsed_for_its_prompt(
        #[case] request: Request,
        #[case] line: &str,
        #[case] expected: Option<Answer>,
    ) {
        assert_eq!(answer(request, line), expected);
    }
}
