//! A document as PDF, set by typst.

use std::collections::BTreeSet;

use base64ct::{Base64, Encoding};
use typst::diag::{FileError, FileResult};
use typst::foundations::{Bytes, Datetime, Dict, Duration, IntoValue};
use typst::syntax::{FileId, Source};
use typst::text::{Font, FontBook};
use typst::utils::LazyHash;
use typst::{Library, LibraryExt, World};

use super::document::Document;
use crate::base::error::{Error, Result};
use crate::base::text::text;

const TEMPLATE: &str = include_str!("../../reports/templates/report.typ");
/// A folder of fonts to use in place of the system's.
const FONTS_VARIABLE: &str = "TAGPROOF_FONTS";

/// Of each kind, the first that the system has is used.
const TEXT: [&str; 6] =
    ["Noto Sans", "Segoe UI", "Helvetica Neue", "Arial", "Liberation Sans", "DejaVu Sans"];
const CHINESE: [&str; 6] = [
    "Noto Sans CJK SC",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "PingFang SC",
    "WenQuanYi Micro Hei",
    "SimHei",
];
const CODE: [&str; 4] = ["Consolas", "Menlo", "Liberation Mono", "DejaVu Sans Mono"];

pub struct Typesetter {
    installed: fontdb::Database,
}

impl Typesetter {
    pub fn new() -> Result<Self> {
        let mut installed = fontdb::Database::new();
        match std::env::var_os(FONTS_VARIABLE) {
            Some(folder) => installed.load_fonts_dir(folder),
            None => installed.load_system_fonts(),
        }
        if installed.is_empty() {
            return Err(Error::input(text!(
                "no fonts were found; install one, or set {fonts_variable} to a folder of them",
                fonts_variable = FONTS_VARIABLE
            )));
        }
        Ok(Self { installed })
    }

    pub(super) fn render(&self, document: &Document) -> Result<Vec<u8>> {
        let failed =
            |cause: String| Error::storage(text!("the PDF could not be made: {cause}", cause));
        let json = serde_json::to_string(document).map_err(|cause| failed(cause.to_string()))?;
        let (mut fonts, code) = (self.first_family(&TEXT), self.first_family(&CODE));
        self.cover(&json, &mut fonts)?;

        let families = |fonts: &[Font]| {
            fonts.iter().map(|font| font.info().family.clone()).collect::<Vec<_>>().into_value()
        };
        let logo = document
            .logo
            .as_deref()
            .and_then(|url| Base64::decode_vec(url.split_once(',')?.1).ok());
        let inputs = [
            ("report", json.into_value()),
            ("logo", logo.map(Bytes::new).into_value()),
            ("fonts", families(&fonts)),
            ("code", families(&code)),
        ];
        fonts.extend(code);
        let job = Job {
            library: LazyHash::new(
                Library::builder()
                    .with_inputs(Dict::from_iter(inputs.map(|(key, value)| (key.into(), value))))
                    .build(),
            ),
            book: LazyHash::new(FontBook::from_fonts(&fonts)),
            template: Source::detached(TEMPLATE),
            fonts,
        };
        let pages = typst::compile::<typst_layout::PagedDocument>(&job).output;
        let pdf = pages.and_then(|pages| typst_pdf::pdf(&pages, &typst_pdf::PdfOptions::default()));
        pdf.map_err(|errors| {
            failed(errors.iter().map(|error| error.message.as_str()).collect::<Vec<_>>().join("; "))
        })
    }

    fn load(&self, face: &fontdb::FaceInfo) -> Option<Font> {
        self.installed
            .with_face_data(face.id, |data, index| Font::new(Bytes::new(data.to_vec()), index))?
    }

    /// Its regular and bold faces.
    fn first_family(&self, names: &[&str]) -> Vec<Font> {
        let family = |name: &&str| {
            let wanted = |face: &&fontdb::FaceInfo| {
                face.families.iter().any(|(family, _)| family == name)
                    && [fontdb::Weight::NORMAL, fontdb::Weight::BOLD].contains(&face.weight)
                    && face.stretch == fontdb::Stretch::Normal
            };
            self.installed
                .faces()
                .filter(wanted)
                .filter_map(|face| self.load(face))
                .collect::<Vec<_>>()
        };
        names.iter().map(family).find(|faces| !faces.is_empty()).unwrap_or_default()
    }

    /// Adds fonts until every character has one. typst would print a box without a word.
    fn cover(&self, text: &str, fonts: &mut Vec<Font>) -> Result<()> {
        let has = |font: &Font, character: char| font.info().coverage.contains(character.into());
        let mut lacking: BTreeSet<char> = text.chars().filter(|c| !c.is_whitespace()).collect();
        lacking.retain(|&character| !fonts.first().is_some_and(|font| has(font, character)));
        let chinese = std::iter::once_with(|| self.first_family(&CHINESE));
        let mut candidates =
            chinese.chain(self.installed.faces().map(|face| Vec::from_iter(self.load(face))));
        while !lacking.is_empty() {
            let Some(family) = candidates.next() else {
                let shown: String = lacking.iter().take(8).collect();
                return Err(Error::input(text!(
                    "no PDF was written, as no installed font has the characters {shown}; for Chinese, install Noto Sans CJK SC \
                     (fonts-noto-cjk) or WenQuanYi Micro Hei, or set {fonts_variable} to a folder of fonts",
                    shown,
                    fonts_variable = FONTS_VARIABLE
                )));
            };
            let before = lacking.len();
            lacking.retain(|&character| !family.first().is_some_and(|font| has(font, character)));
            fonts.extend(family.into_iter().filter(|_| lacking.len() < before));
        }
        Ok(())
    }
}

/// All that typst may see: the template, its inputs and the fonts. It can open no file.
struct Job {
    library: LazyHash<Library>,
    book: LazyHash<FontBook>,
    template: Source,
    fonts: Vec<Font>,
}

impl World for Job {
    fn library(&self) -> &LazyHash<Library> {
        &self.library
    }

    fn book(&self) -> &LazyHash<FontBook> {
        &self.book
    }

    fn main(&self) -> FileId {
        self.template.id()
    }

    fn source(&self, id: FileId) -> FileResult<Source> {
        if id == self.main() { Ok(self.template.clone()) } else { Err(FileError::AccessDenied) }
    }

    fn file(&self, _: FileId) -> FileResult<Bytes> {
        Err(FileError::AccessDenied)
    }

    fn font(&self, index: usize) -> Option<Font> {
        self.fonts.get(index).cloned()
    }

    fn today(&self, _: Option<Duration>) -> Option<Datetime> {
        None
    }
}
