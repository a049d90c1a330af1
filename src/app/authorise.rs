//! This module lets a person make a key, and authorise a run's report with it.

use std::path::{Path, PathBuf};

use super::{report_numbers, reports};
use crate::base::error::{Error, Result};
use crate::base::new_file;
use crate::base::text::{Lang, Text, text};
use crate::config::rig::{LabFile, People};
use crate::journal::{Authorisation, Event, Journal, Justification};
use crate::report::signed::{self, PublicKey, SigningKey};
use crate::report::{Edition, RunView, Typesetter, report_number};

/// The two files of a key that is about to be made.
pub struct NewKeyFiles {
    pub private: PathBuf,
    pub public: PathBuf,
}

impl NewKeyFiles {
    /// Checks that neither file exists. Call it before asking for the passphrase.
    pub fn named(private: &Path) -> Result<Self> {
        let files = Self { private: private.to_owned(), public: private.with_extension("pub") };
        if private.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pub")) {
            return Err(Error::in_file(
                private,
                text!("this is the name for the public half; end the name with .key"),
            ));
        }
        let taken = [&files.private, &files.public]
            .into_iter()
            .find(|path| path.symlink_metadata().is_ok());
        taken.map(|path| key_exists(path)).map_or(Ok(files), Err)
    }

    pub fn make(&self, passphrase: &str) -> Result<PublicKey> {
        if passphrase.trim().is_empty() {
            return Err(Error::input(text!("the passphrase must not be empty")));
        }
        let (private, public) = signed::generate_key(passphrase)?;
        let check = |path: &Path, written: std::io::Result<bool>| match written {
            Ok(is_new) => is_new.then_some(()).ok_or_else(|| key_exists(path)),
            Err(cause) => Err(Error::in_file(path, cause)),
        };
        check(&self.private, new_file::write_private(&self.private, &private))?;
        check(&self.public, new_file::write(&self.public, &public.to_file()))
            .inspect_err(|_| drop(std::fs::remove_file(&self.private)))?;
        Ok(public)
    }
}

fn key_exists(path: &Path) -> Error {
    Error::in_file(
        path,
        text!("this file already exists, and a key is never overwritten; give another name"),
    )
}

/// A person's request to authorise a run's report.
pub struct Request<'a> {
    /// The folder of the store, where the lab file says who may authorise.
    pub out: &'a Path,
    pub by: &'a str,
    /// Why an earlier issue is replaced.
    pub reason: Option<&'a str>,
    pub lang: Lang,
    pub typesetter: Option<&'a Typesetter>,
}

impl Request<'_> {
    fn reason(&self) -> Option<&str> {
        self.reason.map(str::trim).filter(|reason| !reason.is_empty())
    }

    /// Checks everything that does not need the key, so that nobody types a passphrase in vain.
    pub fn check(&self, journal: &Journal) -> Result<()> {
        let stored = journal.stored().clone();
        let (record, run) = (&stored.record, &journal.run);
        if self.by.trim().is_empty() {
            return Err(Error::input(text!("give your name with --by")));
        }
        self.check_people(|people| people.check_authoriser(self.by.trim()))?;
        let view = RunView::from_stored(&stored);
        if let Some(task) = view.agenda.tasks.first() {
            return Err(Error::input(text!(
                "run {run} is not finished ({task}); resume it, or close it with `tagproof enter --close`",
                run,
                task = task.summary()
            )));
        }
        if !view.todays_differences().is_empty() {
            return Err(Error::input(text!(
                "run {run} keeps the result of an earlier release, and today's rules differ ({differences}). A customer's `tagproof verify` could not confirm it, so sign it on paper, or retest the lot",
                run,
                differences = Text::clauses(view.todays_differences())
            )));
        }
        if let Some(clash) = report_numbers::describe_clash(&journal.store(), record)? {
            return Err(Error::input(clash));
        }
        self.check_reason(journal, reports::has_changed_since_authorised(&stored))
    }

    fn check_people(&self, check: impl Fn(&People) -> Result<(), Text>) -> Result<People> {
        let people = LabFile::load(self.out)?.people;
        check(&people).map_err(|cause| Error::in_file(&LabFile::path_in(self.out), cause))?;
        Ok(people)
    }

    fn check_reason(&self, journal: &Journal, is_needed: bool) -> Result<()> {
        let record = journal.record();
        let lacks_reason =
            is_needed && self.reason().is_none() && !reports::has_reason_to_reissue(&record);
        match record.issue_in_force().filter(|_| lacks_reason) {
            Some(in_force) => Err(Error::input(text!(
                "this would replace report {number}, so it needs --reason",
                number = report_number(&journal.run, in_force.issue.number)
            ))),
            None => Ok(()),
        }
    }

    /// Authorises the report. Returns the issue, and the path of its signed folder.
    pub fn sign(&self, journal: &Journal, key: &SigningKey) -> Result<(Edition, PathBuf)> {
        self.check(journal)?;
        let people = self.check_people(|people| people.check_key(self.by, &key.public.line()))?;
        let by = people.find(self.by).map_or(self.by, |person| &person.name).trim();
        let authorisation = Authorisation { by: by.to_owned(), key: Some(key.public.id()) };
        let needs_reason = reports::needs_a_reason(&journal.stored(), &authorisation);
        self.check_reason(journal, needs_reason)?;
        let is_another_issue = {
            let stored = journal.stored();
            let planned =
                Edition::plan(&RunView::from_stored(&stored), self.lang, Some(authorisation));
            let in_force = stored.record.issue_in_force();
            in_force.is_some_and(|in_force| in_force.issue.number < planned.issue_number)
        };
        if let Some(reason) = self.reason().filter(|_| is_another_issue) {
            let given = Justification { reason: reason.to_owned(), by: Some(by.to_owned()) };
            // The reason is already there if this is a second attempt.
            let is_logged = {
                let record = journal.record();
                reports::has_reason_to_reissue(&record)
                    && record.reasons_to_reissue.last().is_some_and(|last| last.content == given)
            };
            if !is_logged {
                journal.log(Event::ReissueExplained(given))?;
            }
        }
        signed::authorise(journal, (by, key), (self.lang, self.typesetter))
    }
}

/// Says what a signature of this run would stand for, to be read before the passphrase is typed.
pub fn describe_report(journal: &Journal) -> Vec<Text> {
    let stored = journal.stored().clone();
    let conclusion = RunView::from_stored(&stored).conclusion();
    let simulated = stored.record.simulated.then(|| text!("SIMULATED"));
    simulated.into_iter().chain([conclusion.sentence]).collect()
}
