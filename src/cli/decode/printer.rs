//! This module prints each decoded tag as soon as it is read, and prints the totals at the end.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Stdout, Write};

use serde_json::json;

use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, printable, text};
use crate::cli::output::{format_columns, json_for_stdout, print_error, print_stderr};
use crate::cli::{Exit, SharedOptions};
use crate::format::{Annotation, Decoded, Finding, Repeats, Severity, describe_uid};
use crate::input::Dump;

const MAX_BYTES_SHOWN: usize = 8;
const MAX_VALUE_CHARS: usize = 40;

/// Where a tag's data came from.
#[derive(Clone, Copy)]
pub struct TagSource<'a> {
    pub name: &'a str,
    pub row: Option<usize>,
    /// Whether the user named this tag's data directly. Only such a tag is printed as an annotated dump.
    pub is_single: bool,
}

pub struct TagPrinter<'a> {
    shared: &'a SharedOptions,
    repeats: Repeats,
    out: BufWriter<Stdout>,
    tags: usize,
    failed: usize,
    unreadable: usize,
    /// The number of findings. The key holds whether a finding is a warning, and its kind.
    finding_counts: BTreeMap<(bool, &'static str), usize>,
    /// Whether any tag came from a table, a folder or a pattern with several matches.
    is_batch: bool,
}

impl<'a> TagPrinter<'a> {
    pub fn new(shared: &'a SharedOptions) -> Self {
        let (repeats, out, finding_counts) =
            (Repeats::default(), BufWriter::new(io::stdout()), BTreeMap::new());
        Self {
            shared,
            repeats,
            out,
            tags: 0,
            failed: 0,
            unreadable: 0,
            finding_counts,
            is_batch: false,
        }
    }

    /// Counts and prints one tag, or the error that prevented reading it.
    pub fn add_tag(&mut self, source: TagSource<'_>, tag: Result<(Dump, Decoded)>) {
        self.is_batch |= !source.is_single;
        let (dump, decoded) = match tag {
            Ok(tag) => tag,
            Err(error) => {
                self.unreadable += 1;
                let _ = self.out.flush();
                return print_error(&error, self.shared.lang());
            }
        };
        self.tags += 1;
        let repeated = self.repeats.add(self.tags, dump.uid, &decoded);
        let findings: Vec<&Finding> = decoded.findings().iter().chain(&repeated).collect();
        let verdict = Verdict::pass_if(!findings.iter().any(|finding| finding.is_error()));
        self.failed += usize::from(verdict == Verdict::Fail);
        for finding in &findings {
            *self.finding_counts.entry((!finding.is_error(), finding.kind)).or_default() += 1;
        }

        if self.shared.json {
            self.print_json(source, &dump, &decoded, &findings, verdict);
        } else if source.is_single {
            self.print_dump(source, &dump, &decoded, &findings, verdict);
        } else {
            for finding in findings {
                let row = source.row.map(|row| text!("row {row}", row));
                let location = [Text::verbatim(source.name)]
                    .into_iter()
                    .chain(row)
                    .chain(dump.uid.map(Text::verbatim));
                self.print(&text!(
                    "tag {number} ({place}): {finding}",
                    number = self.tags,
                    place = Text::list(location),
                    finding = describe_finding(finding)
                ));
            }
        }
    }

    fn print(&mut self, line: &Text) {
        let _ = writeln!(self.out, "{}", printable(line.get(self.shared.lang())));
    }

    fn print_json(
        &mut self,
        source: TagSource<'_>,
        dump: &Dump,
        decoded: &Decoded,
        findings: &[&Finding],
        verdict: Verdict,
    ) {
        let finding_json = |finding: &&Finding| {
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
            "findings": findings.iter().map(finding_json).collect::<Vec<_>>(),
            "readings": decoded.decoding_notes().iter().map(|note| self.shared.translate(note)).collect::<Vec<_>>(),
            "block_size": dump.block_size,
            "locked_blocks": dump.locked,
            "source": source.name,
            "row": source.row,
        });
        let _ = self.out.write_all(&json_for_stdout(&format!("{line}\n")));
    }

    fn print_dump(
        &mut self,
        source: TagSource<'_>,
        dump: &Dump,
        decoded: &Decoded,
        findings: &[&Finding],
        verdict: Verdict,
    ) {
        let size = match dump.memory.len() {
            1 => text!("1 byte"),
            count => text!("{count} bytes", count),
        };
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
            rows.extend(describe_uid(uid).iter().map(|annotation| {
                self.annotation_row(" ", "UID".to_owned(), &uid.bytes(), annotation)
            }));
        }
        let annotations = decoded.annotations();
        for annotation in &annotations {
            let overlaps = |finding: &&&Finding| {
                finding.bytes.as_ref().is_some_and(|bytes| {
                    bytes.start < annotation.bytes.end && annotation.bytes.start < bytes.end
                })
            };
            // `!` sorts before `?`, so an error is marked in preference to a warning.
            let mark = findings
                .iter()
                .filter(overlaps)
                .map(|finding| if finding.is_error() { "!" } else { "?" })
                .min();
            rows.push(self.annotation_row(
                mark.unwrap_or(" "),
                format_byte_range(&annotation.bytes),
                &dump.memory,
                annotation,
            ));
        }
        self.print(&Text::verbatim(format_columns(&rows)));
        if annotations.is_empty() {
            for (start, line) in (0..).step_by(16).zip(dump.memory.chunks(16)) {
                self.print(&Text::verbatim(format!(
                    "   {:8} {}",
                    format_byte_range(&(start..start + line.len())),
                    hex::spaced(line)
                )));
            }
        }
        self.print(&Text::default());
        decoded.decoding_notes().iter().for_each(|note| self.print(note));
        findings.iter().for_each(|finding| self.print(&describe_finding(finding)));
        self.print(&text!("Verdict: {verdict}", verdict = verdict.word()));
    }

    fn annotation_row(
        &self,
        mark: &str,
        location: String,
        memory: &[u8],
        annotation: &Annotation,
    ) -> Vec<String> {
        let bytes = memory.get(annotation.bytes.clone()).unwrap_or_default();
        let ellipsis = |is_cut: bool| if is_cut { "…" } else { "" };
        let hex_bytes = hex::spaced(&bytes[..bytes.len().min(MAX_BYTES_SHOWN)])
            + ellipsis(bytes.len() > MAX_BYTES_SHOWN);
        let value = annotation.value.chars().take(MAX_VALUE_CHARS).collect::<String>()
            + ellipsis(annotation.value.chars().count() > MAX_VALUE_CHARS);
        let meaning = annotation
            .meaning
            .as_ref()
            .map_or_else(String::new, |meaning| format!(" ({})", self.shared.translate(meaning)));
        vec![
            mark.to_owned(),
            location,
            hex_bytes,
            self.shared.translate(&annotation.name),
            value + &meaning,
        ]
    }

    /// Prints the totals, unless the input was a single tag, and returns the exit code.
    pub fn finish(mut self) -> Result<Exit> {
        if self.tags + self.unreadable == 0 {
            return Err(Error::input(text!("there are no tags in the input")));
        }
        if self.is_batch || self.tags + self.unreadable > 1 {
            let (tags, failed, unreadable) = (self.tags, self.failed, self.unreadable);
            let total = text!(
                "Tags: {tags} ({passed} passed, {failed} failed). Unreadable inputs: {unreadable}.",
                tags,
                passed = tags - failed,
                failed,
                unreadable
            );
            let row = |(&(is_warning, kind), count): (&(bool, &str), &usize)| {
                vec![
                    String::new(),
                    count.to_string(),
                    self.shared.translate(&severity_word(is_warning)),
                    kind.to_owned(),
                ]
            };
            let summary = format!(
                "\n{}\n{}",
                self.shared.translate(&total),
                format_columns(&self.finding_counts.iter().map(row).collect::<Vec<_>>())
            );
            if self.shared.json {
                let _ = self.out.flush();
                print_stderr(summary.trim());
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

/// Formats a range of bytes. Bytes are counted from 1, as in the standards.
fn format_byte_range(bytes: &std::ops::Range<usize>) -> String {
    if bytes.len() > 1 {
        format!("{}-{}", bytes.start + 1, bytes.end)
    } else {
        bytes.end.to_string()
    }
}

fn severity_word(is_warning: bool) -> Text {
    if is_warning { text!("warning") } else { text!("error") }
}

/// Describes a finding with its severity, its clause and its ruling.
fn describe_finding(finding: &Finding) -> Text {
    let ruling = finding.ruling.map(|ruling| text!("ruling {ruling}", ruling));
    text!(
        "{severity}: {finding} ({clause})",
        severity = severity_word(finding.severity == Severity::Warning),
        finding = &finding.message,
        clause = Text::list([Text::verbatim(&finding.clause)].into_iter().chain(ruling))
    )
}
