//! This module parses the values that a person types at a prompt or in a spreadsheet.

use crate::base::text::{Text, text};
use crate::bench::prompt::Answer;
use crate::format::Package;
use crate::input::{ascii, parse_number, parse_time, parse_yes_no};
use crate::journal::{Colour, Value};
use crate::rules::entry::Question;

/// The accepted names of each colour. They are in lower case, and without the 色 that may end a Chinese name.
const COLOUR_NAMES: [(Colour, &[&str]); 6] = [
    (Colour::Red, &["red", "红", "大红"]),
    (Colour::Pink, &["pink", "粉", "粉红"]),
    (Colour::Orange, &["orange", "橙", "桔", "橘", "桔黄", "橘黄", "橙黄"]),
    (Colour::Yellow, &["yellow", "黄", "中黄"]),
    (Colour::Ochre, &["ochre", "铁黄"]),
    (Colour::Other, &["other", "其他", "其它"]),
];

/// Parses the text that was typed in answer to `question`.
pub fn parse_value(question: &Question, typed: &str) -> Result<Value, Text> {
    let word = ascii(typed).to_lowercase();
    match question {
        Question::Started | Question::Ended | Question::Recovered => match word.as_str() {
            "" | "now" | "现在" => Ok(Value::Now),
            _ => parse_time(typed).map(Value::Time),
        },
        Question::Condition(condition) => parse_number(typed, &condition.unit).map(Value::Number),
        Question::Dimension(_) => parse_number(typed, "mm").map(Value::Number),
        Question::Provider => {
            let is_this_lab = ["", "in-house", "本实验室"].contains(&word.as_str());
            Ok(Value::Provider((!is_this_lab).then(|| typed.trim().to_owned())))
        }
        Question::Package => parse_package(typed).map(Value::Package),
        Question::Drawing => typed.parse().map(Value::Drawing),
        Question::Colour | Question::OrderedColour => {
            let named =
                COLOUR_NAMES.iter().find(|(_, names)| names.contains(&word.trim_end_matches('色')));
            let colour = Colour::from_code(&word).or(named.map(|&(colour, _)| colour));
            colour
                .map(Value::Colour)
                .ok_or_else(|| text!("`{typed}` is not R03, RP01, YR04, Y07, Y09 or other", typed))
        }
        Question::Answer | Question::Declared(_)
            if ["n/a", "na", "不适用"].contains(&word.as_str()) =>
        {
            Ok(Value::Unknown)
        }
        Question::Declared(parameter) => parameter.read(typed).map(Value::Declared),
        Question::Answer | Question::Unissued => parse_yes_no(typed).map(Value::YesNo),
    }
}

/// Parses one answer for all of `tags`. Examples are `y all`, `R03 except 17 Y07`, and `17 23`, which means
/// no for those two tags and yes for the others.
pub fn parse_answer_for_many(
    question: &Question,
    typed: &str,
    tags: &[u32],
) -> Result<Answer, Text> {
    let normalised = ascii(typed).to_lowercase().replace("全部", " all ").replace('除', " except ");
    let words: Vec<&str> =
        normalised.split([' ', ',', ';', '、', '#']).filter(|word| !word.is_empty()).collect();
    let (usual, exceptions) = match words[..] {
        [usual, "all"] | ["all", usual] => (parse_value(question, usual)?, &[][..]),
        [usual, "except", _, ..] => (parse_value(question, usual)?, &words[2..]),
        [usual, "all", "except", _, ..] => (parse_value(question, usual)?, &words[3..]),
        [first, ..] if *question == Question::Answer && first.parse::<u32>().is_ok() => {
            (Value::YesNo(true), &words[..])
        }
        _ => return parse_value(question, typed).map(Answer::Value),
    };
    // A value applies to the tag numbers that come before it.
    let (mut named, mut pending) = (Vec::new(), Vec::new());
    for word in exceptions {
        match word.parse::<u32>() {
            Ok(tag) if !tags.contains(&tag) => {
                return Err(text!(
                    "tag {tag} is not one of the tags that this question is about",
                    tag
                ));
            }
            Ok(tag) if pending.contains(&tag) || named.iter().any(|&(other, _)| other == tag) => {
                return Err(text!("tag {tag} is named twice", tag));
            }
            Ok(tag) => pending.push(tag),
            Err(_) if pending.is_empty() => {
                return Err(text!("`{word}` is not a tag's number", word));
            }
            Err(_) => {
                let value = parse_value(question, word)?;
                named.extend(pending.drain(..).map(|tag| (tag, value.clone())));
            }
        }
    }
    match (&usual, pending.first()) {
        (&Value::YesNo(yes), _) => {
            named.extend(pending.into_iter().map(|tag| (tag, Value::YesNo(!yes))))
        }
        (_, Some(tag)) => return Err(text!("type the colour of tag {tag} after its number", tag)),
        (_, None) => {}
    }
    Ok(Answer::AllExcept { usual, named })
}

pub fn parse_package(typed: &str) -> Result<Package, Text> {
    match ascii(typed).to_lowercase().as_str() {
        "hard" | "硬质" | "硬" => Ok(Package::Hard),
        "soft" | "软质" | "软" => Ok(Package::Soft),
        _ => Err(text!("`{typed}` is neither hard nor soft", typed)),
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("R03")]
    #[case("r03")]
    #[case("Ｒ０３")]
    #[case("Red")]
    #[case("红色")]
    #[case("大红")]
    #[case("红")]
    fn red_is_accepted_in_any_spelling(#[case] typed: &str) {
        assert_eq!(parse_value(&Question::Colour, typed), Ok(Value::Colour(Colour::Red)));
    }

    #[rstest]
    fn other_words_are_not_colours(#[values("", "色", "R3", "blue")] typed: &str) {
        assert!(parse_value(&Question::Colour, typed).is_err());
    }
}
