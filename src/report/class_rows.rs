//! This module gives the rows of a table of classes. The terminal, the station and the reports all show
//! these rows.

use super::RunView;
use crate::base::text::{Text, text};
use crate::rules::results::Tally;

/// The counts of one sample of a class.
pub struct ClassRow<'r, 'a> {
    pub tally: &'r Tally<'a>,
    /// Whether a new sample has taken this sample's place (ruling D24).
    pub is_replaced: bool,
}

impl ClassRow<'_, '_> {
    /// Adds to a class's name which sample the row is for, if the class has two.
    pub fn qualify(&self, name: Text) -> Text {
        match (self.is_replaced, &self.tally.first_sample) {
            (true, _) => text!("{name} (first sample)", name),
            (false, Some(_)) => text!("{name} (new sample)", name),
            (false, None) => name,
        }
    }

    pub fn verdict_word(&self) -> Text {
        if self.is_replaced || self.tally.is_undecided() {
            text!("undecided")
        } else {
            self.tally.verdict.word()
        }
    }
}

impl<'a> RunView<'a> {
    /// Returns a row for each sample of each class.
    pub fn class_rows(&self) -> impl Iterator<Item = ClassRow<'_, 'a>> {
        self.tallies.iter().flat_map(|tally| {
            let first =
                tally.first_sample.as_deref().map(|tally| ClassRow { tally, is_replaced: true });
            first.into_iter().chain([ClassRow { tally, is_replaced: false }])
        })
    }
}
