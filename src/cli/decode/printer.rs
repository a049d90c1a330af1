//! Prints tags as they stream past, and keeps the counts.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Stdout, Write};

use serde_json::json;

use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, printable, text};
use crate::cli::output::{columns, complain, json_for_the_shell, remark};
use crate::cli::{Exit, Shared};
use crate::format::{Annotation, Decoded, Finding, Repeats, Severity, describe_uid};
use crate::input::Dump;

const BYTES_SHOWN: usize = 8;
const LONGEST_VALUE: usize = 40;

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub name: &'a str,
    pub row: Option<usize>,
    /// It was asked for by itself, and so gets the annotated dump.
    pub alone: bool,
}

pub struct Printer<'a> {
    shared: &'a Shared,
    repeats: Repeats,
    out: BufWriter<Stdout>,
    tags: usize,
    failed: usize,
    unreadable: usize,
    /// By whether it is a warning, and by kind.
    findings: BTreeMap<(bool, &'static str), usize>,
    in_bulk: bool,
}

impl<'a> Printer<'a> {
    pub fn new(shared: &'a Shared) -> Self {
        let (repeats, out, findings) =
            (Repeats::default(), BufWriter::new(io::stdout()), BTreeMap::new());
        Self { shared, repeats, out, tags: 0, failed: 0, unreadable: 0, findings, in_bulk: false }
    }

    pub fn take(&mut self, source: Source<'_>, tag: Result<(Dump, Decoded)>) {
        self.in_bulk |= !source.alone;
        let (dump, decoded) = match tag {
            Ok(tag) => tag,
            Err(error) => {
                self.unreadable += 1;
                let _ = self.out.flush();
                return complain(&error, self.shared.lang());
            }
        };
        self.tags += 1;
        let repeated = self.repeats.add(self.tags, dump.uid, &decoded);
        let findings: Vec<&Finding> = decoded.findings().iter().chain(&repeated).collect();
        let verdict = Verdict::pass_if(!findings.iter().any(|finding| finding.is_error()));
        self.failed += usize::from(verdict == Verdict::Fail);
        for finding in &findings {
            *self.findings.entry((!finding.is_error(), finding.kind)).or_default() += 1;
        }

        if self.shared.json {
            self.print_json(source, &dump, &decoded, &findings, verdict);
        } else if source.alone {
            self.print_dump(source, &dump, &decoded, &findings, verdict);
        } else {
            for finding in findings {
                let row = source.row.map(|row| text!("row {row}", row));
                let place = [Text::verbatim(source.name)]
                    .into_iter()
                    .chain(row)
                    .chain(dump.uid.map(Text::verbatim));
                self.print(&text!(
                    "tag {number} ({place}): {finding}",
                    number = self.tags,
                    place = Text::list(place),
                    finding = cite(finding)
                ));
            }
        }
    }

    fn print(&mut self, line: &Text) {
        let _ = writeln!(self.out, "{}", printable(line.get(self.shared.lang())));
    }

    fn print_json(
        &mut self,
        source: Source<'_>,
        dump: &Dump,
        decoded: &Decoded,
        findings: &[&Finding],
        verdict: Verdict,
    ) {
        let finding = |finding: &&Finding| {
            json!({
                "severity": finding.severity, "kind": finding.kind, "clause": finding.clause, "ruling": finding.ruling,
                "bytes": finding.bytes.as_ref().map(|bytes| [bytes.start, bytes.end]),
                "message": finding.message.get(self.shared.lang()),
            })
        };
        let line = json!({
            "format": decoded.format_name(),
            "verdict": verdict,
            "uid": dump.uid,
            "hex": hex::compact(&dump.memory),
            "record": decoded.record(),
            "findings": findings.iter().map(finding).collect::<Vec<_>>(),
            "readings": decoded.decoding_notes().iter().map(|reading| self.shared.say(reading)).collect::<Vec<_>>(),
            "block_size": dump.block_size,
            "locked_blocks": dump.locked,
            "source": source.name,
            "row": source.row,
        });
        let _ = self.out.write_all(&json_for_the_shell(&format!("{line}\n")));
    }

    fn print_dump(
        &mut self,
        source: Source<'_>,
        dump: &Dump,
        decoded: &Decoded,
        findings: &[&Finding],
        verdict: Verdict,
    ) {
        let size = text!("{count} bytes", count = dump.memory.len());
        let locked = dump.locked.as_ref().filter(|locked| !locked.is_empty());
        let heading = [
            Some(Text::verbatim(source.name)).filter(|_| !source.name.is_empty()),
            decoded.format_name().map(Text::verbatim),
            dump.uid.map(|uid| text!("UID {uid}", uid)),
            Some(size),
            locked.map(|locked| text!("locked blocks: {blocks}", blocks = Text::list(locked))),
        ];
        self.print(&Text::clauses(heading.into_iter().flatten()));

        let mut rows = Vec::new();
        if let Some(uid) = dump.uid {
            rows.extend(
                describe_uid(uid)
                    .iter()
                    .map(|part| self.row(" ", "UID".to_owned(), &uid.bytes(), part)),
            );
        }
        let annotations = decoded.annotations();
        for part in &annotations {
            let touches = |finding: &&&Finding| {
                finding
                    .bytes
                    .as_ref()
                    .is_some_and(|at| at.start < part.bytes.end && part.bytes.start < at.end)
            };
            let mark = findings
                .iter()
                .filter(touches)
                .map(|finding| if finding.is_error() { "!" } else { "?" })
                .min();
            rows.push(self.row(mark.unwrap_or(" "), place(&part.bytes), &dump.memory, part));
        }
        self.print(&Text::verbatim(columns(&rows)));
        if annotations.is_empty() {
            for (start, line) in (0..).step_by(16).zip(dump.memory.chunks(16)) {
                self.print(&Text::verbatim(format!(
                    "   {:8} {}",
                    place(&(start..start + line.len())),
                    hex::spaced(line)
                )));
            }
        }
        self.print(&Text::default());
        decoded.decoding_notes().iter().for_each(|reading| self.print(reading));
        findings.iter().for_each(|finding| self.print(&cite(finding)));
        self.print(&text!("Verdict: {verdict}", verdict = verdict.word()));
    }

    fn row(&self, mark: &str, place: String, memory: &[u8], part: &Annotation) -> Vec<String> {
        let bytes = memory.get(part.bytes.clone()).unwrap_or_default();
        let more = |cut: bool| if cut { "…" } else { "" };
        let shown =
            hex::spaced(&bytes[..bytes.len().min(BYTES_SHOWN)]) + more(bytes.len() > BYTES_SHOWN);
        let value = part.value.chars().take(LONGEST_VALUE).collect::<String>()
            + more(part.value.len() > LONGEST_VALUE);
        let meaning = part
            .meaning
            .as_ref()
            .map_or_else(String::new, |meaning| format!(" ({})", self.shared.say(meaning)));
        vec![mark.to_owned(), place, shown, self.shared.say(&part.name), value + &meaning]
    }

    pub fn finish(mut self) -> Result<Exit> {
        if self.tags + self.unreadable == 0 {
            return Err(Error::input(text!("there are no tags in the input")));
        }
        if self.in_bulk || self.tags + self.unreadable > 1 {
            let (tags, failed, unreadable) = (self.tags, self.failed, self.unreadable);
            let total = text!(
                "{tags} tags: {passed} pass, {failed} fail. Unreadable inputs: {unreadable}.",
                tags,
                passed = tags - failed,
                failed,
                unreadable
            );
            let row = |(&(warning, kind), count): (&(bool, &str), &usize)| {
                vec![
                    String::new(),
                    count.to_string(),
                    self.shared.say(&severity(warning)),
                    kind.to_owned(),
                ]
            };
            let summary = format!(
                "\n{}\n{}",
                self.shared.say(&total),
                columns(&self.findings.iter().map(row).collect::<Vec<_>>())
            );
            if self.shared.json {
                let _ = self.out.flush();
                remark(summary.trim());
            } else {
                self.print(&Text::verbatim(summary.trim_end()));
            }
        }
        Ok(if self.unreadable > 0 {
            Exit::WrongInput
        } else {
            Verdict::pass_if(self.failed == 0).into()
        })
    }
}

/// Counted from 1, as the standards do.
fn place(bytes: &std::ops::Range<usize>) -> String {
    if bytes.len() > 1 {
        format!("{}-{}", bytes.start + 1, bytes.end)
    } else {
        bytes.end.to_string()
    }
}

fn severity(warning: bool) -> Text {
    if warning { text!("warning") } else { text!("error") }
}

fn cite(finding: &Finding) -> Text {
    let ruling = finding.ruling.map(|ruling| text!("ruling {ruling}", ruling));
    text!(
        "{severity}: {finding} ({clause})",
        severity = severity(finding.severity == Severity::Warning),
        finding = &finding.message,
        clause = Text::list([Text::verbatim(&finding.clause)].into_iter().chain(ruling))
    )
}
