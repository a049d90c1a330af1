//! This module writes a run's original record (ISO/IEC 17025 7.5). It is not an issue of the reports: it
//! takes no number, and nothing about it is logged.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::document::build_original_record;
use super::folder::replace_file;
use super::{RunView, Typesetter, html};
use crate::base::error::{Error, Result};
use crate::base::text::Lang;
use crate::journal::Store;

/// The original record that [`write`] has written.
pub struct OriginalRecord {
    pub run: String,
    /// The digest of the run's record that it shows.
    pub digest: String,
    pub lang: Lang,
    pub paths: Vec<PathBuf>,
}

/// Returns the original record as one HTML page.
pub fn render(store: &Store, run: &str, lang: Lang) -> Result<String> {
    let (stored, events) = store.load_with_events(run)?;
    html::render(&build_original_record(&RunView::from_stored(&stored), &events, lang))
}

/// Writes the original record into the run's folder, in `lang` or else in the run's language.
pub fn write(
    store: &Store,
    run: &str,
    lang: Option<Lang>,
    typesetter: Option<&Typesetter>,
) -> Result<OriginalRecord> {
    let (stored, events) = store.load_with_events(run)?;
    let (view, lang) = (RunView::from_stored(&stored), lang.unwrap_or(stored.record.lang));
    let document = build_original_record(&view, &events, lang);
    let mut files: BTreeMap<String, Vec<u8>> = BTreeMap::new();
    files.insert("original-record.html".to_owned(), html::render(&document)?.into());
    if let Some(typesetter) = typesetter {
        files.insert("original-record.pdf".to_owned(), typesetter.render(&document)?);
    }

    let folder = store.folder_of(run);
    std::fs::create_dir_all(&folder).map_err(|cause| Error::saving(&folder, cause))?;
    files.iter().try_for_each(|(name, content)| replace_file(&folder, name, content))?;
    let paths = files.keys().map(|name| folder.join(name)).collect();
    Ok(OriginalRecord { run: run.to_owned(), digest: view.digest.clone(), lang, paths })
}
