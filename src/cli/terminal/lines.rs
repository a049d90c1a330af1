//! What a typed line means, as an answer to the prompt that is open.

use crate::app::typed::value_of;
use crate::base::text::{Text, text};
use crate::engine::entry::Value;
use crate::engine::prompt::{Answer, Prompt, Want};
use crate::input::{ascii, parse_number, parse_yes_no};

pub fn help() -> Text {
    text!(
        "Type `silent 17` if tag 17 is not noticed, `lost 17 REASON` if it is gone, `list` for the tags waiting, `undo` to change the last entry, `later` to go on with something else, or q to pause."
    )
}

/// An answer that the prompt takes, or what to tell the operator.
pub fn answer_to(prompt: &Prompt, line: &str) -> Result<Answer, Text> {
    let command = command(line);
    if let Some(answer) = command.clone().filter(|answer| prompt.takes(answer)) {
        return Ok(answer);
    }
    let answer = match &prompt.want {
        Want::AnyTag { .. } | Want::MissingTag => return Err(help()),
        // A command is no confirmation that the step has been done.
        Want::Done(_) if command.is_some() => {
            return Err(text!("Press Enter when it is done, or q to pause."));
        }
        Want::Done(_) => Answer::Done,
        Want::Confirm(_) => Answer::Value(Value::YesNo(
            parse_yes_no(line).map_err(|_| text!("Type y or n, or q to pause."))?,
        )),
        Want::MeasuredGap => Answer::Value(
            parse_number(line, "mm")
                .ok()
                .filter(|&gap| gap >= 0.0)
                .map_or(Value::Unknown, Value::Number),
        ),
        Want::Entry { .. } if matches!(command, Some(Answer::Lost { .. })) => return Err(help()),
        Want::Entry { blank, .. } => {
            let expected = |why| {
                let hint = prompt
                    .stage
                    .as_ref()
                    .map(|stage| blank.question.hint(stage))
                    .unwrap_or_default();
                text!("Not recorded: {why}. Expected: {hint}", why, hint)
            };
            let for_the_rest =
                without_all(line).and_then(|rest| value_of(&blank.question, &rest).ok());
            let answer =
                match for_the_rest.map(Answer::ForTheRest).filter(|answer| prompt.takes(answer)) {
                    Some(answer) => answer,
                    None => Answer::Value(value_of(&blank.question, line).map_err(expected)?),
                };
            prompt.takes(&answer).then_some(answer).ok_or_else(|| expected(format!("`{line}`")))?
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

/// The answer, if "all" follows it.
fn without_all(line: &str) -> Option<String> {
    let plain = ascii(line).to_lowercase();
    plain
        .strip_suffix(" all")
        .or_else(|| plain.strip_suffix("全部"))
        .map(|answer| answer.trim().to_owned())
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rstest::rstest;

    use super::*;
    use crate::config::suite::{self, LOT_SUITE};
    use crate::engine::entry::{Blank, Colour, Question};
    use crate::engine::prompt::{Act, PromptId};

    fn answer(want: Want, line: &str) -> Option<Answer> {
        let stage = suite::load(LOT_SUITE, &[]).unwrap().stage("finish").cloned().map(Arc::new);
        let id = PromptId { sitting: 0, number: 0 };
        answer_to(&Prompt { id, lot: None, stage, want, text: Text::default() }, line).ok()
    }

    fn about_a_tag(question: Question) -> Want {
        Want::Entry {
            blank: Blank { position: Some(1), round: None, question },
            due: None,
            tags: Vec::new(),
        }
    }

    #[rstest]
    #[case(about_a_tag(Question::Answer), "Y ALL", Some(Answer::ForTheRest(Value::YesNo(true))))]
    #[case(
        about_a_tag(Question::Answer),
        "Ｙ　ＡＬＬ",
        Some(Answer::ForTheRest(Value::YesNo(true)))
    )]
    #[case(
        about_a_tag(Question::Colour),
        "红色全部",
        Some(Answer::ForTheRest(Value::Colour(Colour::Red)))
    )]
    #[case::a_tag_can_always_be_looked_at(about_a_tag(Question::Answer), "n/a", None)]
    #[case(about_a_tag(Question::Answer), "Undo", Some(Answer::Undo))]
    #[case::a_loss_needs_a_reason(about_a_tag(Question::Provider), "lost 17", None)]
    #[case(Want::AnyTag { suggested: 1 }, "silent １７", Some(Answer::Silent(Some(17))))]
    #[case(Want::AnyTag { suggested: 1 }, "silent l7", None)]
    #[case(Want::AnyTag { suggested: 1 }, "lost 17 fell off", Some(Answer::Lost { position: 17, reason: "fell off".into() }))]
    #[case(Want::Done(Act::SetGap(20)), "later", None)]
    #[case(Want::MeasuredGap, "", Some(Answer::Value(Value::Unknown)))]
    fn lines(#[case] want: Want, #[case] line: &str, #[case] expected: Option<Answer>) {
        assert_eq!(answer(want, line), expected);
    }
}
