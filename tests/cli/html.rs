//! This module turns the HTML of reports and pages into the text that a browser shows.

/// The tags that end a line of text.
const LINE_ENDS: [&str; 10] =
    ["/tr", "/p", "/li", "/h1", "/h2", "/h3", "/div", "/section", "/text", "br"];

/// Returns one line for each heading, paragraph and table row. Bars separate the cells of a row.
pub fn visible(html: &str) -> String {
    let body = html.split_once("<body").map_or(html, |(_, rest)| rest.split_once('>').unwrap().1);
    let mut text = String::new();
    for (tag, words) in body.split('<').map(|part| part.split_once('>').unwrap_or(("", part))) {
        text += match tag {
            "/td" | "/th" => " | ",
            _ if LINE_ENDS.contains(&tag) => "\n",
            _ => " ",
        };
        text += &words.replace(['\r', '\n'], " ");
    }
    let lines = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    let lines: Vec<String> = lines
        .map(|line| line.trim_end_matches([' ', '|']).to_owned())
        .filter(|line| !line.is_empty())
        .collect();
    let entities =
        [("&#x2f;", "/"), ("&#x27;", "'"), ("&quot;", "\""), ("&lt;", "<"), ("&gt;", ">")];
    entities.iter().fold(lines.join("\n"), |text, (entity, c)| text.replace(entity, c))
}

/// Returns the text of each element that starts with `opening`, such as `<p class="notice"`. The
/// element must not contain another with the same tag name.
#[track_caller]
pub fn elements(html: &str, opening: &str) -> Vec<String> {
    let closing = format!("</{}>", opening[1..].split([' ', '>']).next().unwrap());
    let mut found: Vec<String> = html
        .match_indices(opening)
        .map(|(at, _)| visible(html[at..].split(&closing).next().unwrap()))
        .collect();
    assert!(!found.is_empty(), "`{opening}` is not in: {html}");
    found.dedup();
    found
}

/// Returns the text of the first part of a report whose HTML holds the marker. A part reaches from
/// one heading to the next.
#[track_caller]
pub fn part_with(html: &str, marker: &str) -> String {
    let html = html.replace("<h2", "\0<h2").replace("<h3", "\0<h3");
    let part = html.split('\0').skip(1).find(|part| part.contains(marker));
    assert!(part.is_some(), "`{marker}` is under no heading of: {html}");
    visible(part.unwrap())
}
