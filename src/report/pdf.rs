//! This module renders a report as PDF, with the typst typesetting library.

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
/// The environment variable that names a folder of fonts to use instead of the system's fonts.
const FONTS_VARIABLE: &str = "TAGPROOF_FONTS";

// From each of these lists, the first font family that is installed is used.
const TEXT_FONTS: [&str; 6] =
    ["Noto Sans", "Segoe UI", "Helvetica Neue", "Arial", "Liberation Sans", "DejaVu Sans"];
const CHINESE_FONTS: [&str; 6] = [
    "Noto Sans CJK SC",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "PingFang SC",
    "WenQuanYi Micro Hei",
    "SimHei",
];
const CODE_FONTS: [&str; 4] = ["Consolas", "Menlo", "Liberation Mono", "DejaVu Sans Mono"];

/// Makes PDF files with the fonts that are installed.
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
        let pdf_error =
            |cause: String| Error::storage(text!("the PDF could not be made: {cause}", cause));
        let json = serde_json::to_string(document).map_err(|cause| pdf_error(cause.to_string()))?;
        let (mut fonts, code_fonts) =
            (self.first_family(&TEXT_FONTS), self.first_family(&CODE_FONTS));
        self.add_fallback_fonts(&json, &mut fonts)?;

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
            ("code", families(&code_fonts)),
        ];
        fonts.extend(code_fonts);
        let world = TypstWorld {
            library: LazyHash::new(
                Library::builder()
                    .with_inputs(Dict::from_iter(inputs.map(|(key, value)| (key.into(), value))))
                    .build(),
            ),
            book: LazyHash::new(FontBook::from_fonts(&fonts)),
            template: Source::detached(TEMPLATE),
            fonts,
        };
        let pages = typst::compile::<typst_layout::PagedDocument>(&world).output;
        let pdf = pages.and_then(|pages| typst_pdf::pdf(&pages, &typst_pdf::PdfOptions::default()));
        pdf.map_err(|errors| {
            pdf_error(
                errors.iter().map(|error| error.message.as_str()).collect::<Vec<_>>().join("; "),
            )
        })
    }

    fn load(&self, face: &fontdb::FaceInfo) -> Option<Font> {
        self.installed
            .with_face_data(face.id, |data, index| Font::new(Bytes::new(data.to_vec()), index))?
    }

    /// Returns the regular and bold faces of the first family in `names` that is installed.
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

    /// Adds fonts until every character of `text` has one, and fails if that is not possible. Without this,
    /// typst would print an empty box and give no warning.
    fn add_fallback_fonts(&self, text: &str, fonts: &mut Vec<Font>) -> Result<()> {
        let has_glyph =
            |font: &Font, character: char| font.info().coverage.contains(character.into());
        let mut missing: BTreeSet<char> = text.chars().filter(|c| !c.is_whitespace()).collect();
        missing.retain(|&character| !fonts.first().is_some_and(|font| has_glyph(font, character)));
        let chinese = std::iter::once_with(|| self.first_family(&CHINESE_FONTS));
        let mut candidates =
            chinese.chain(self.installed.faces().map(|face| Vec::from_iter(self.load(face))));
        while !missing.is_empty() {
            let Some(family) = candidates.next() else {
                let shown: String = missing.iter().take(8).collect();
                return Err(Error::input(text!(
                    "no PDF was written, as no installed font has the characters {shown}; for Chinese, install Noto Sans CJK SC \
                     (fonts-noto-cjk) or WenQuanYi Micro Hei, or set {fonts_variable} to a folder of fonts",
                    shown,
                    fonts_variable = FONTS_VARIABLE
                )));
            };
            let before = missing.len();
            missing.retain(|&character| {
                !family.first().is_some_and(|font| has_glyph(font, character))
            });
            if missing.len() < before {
                fonts.extend(family);
            }
        }
        Ok(())
    }
}

/// Everything that typst may use: the template, its inputs and the fonts. It cannot open any file.
struct TypstWorld {
    library: LazyHash<Library>,
    book: LazyHash<FontBook>,
    template: Source,
    fonts: Vec<Font>,
}

impl World for TypstWorld {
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
