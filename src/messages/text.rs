//! One text of a catalogue: its placeholders, and its form for each plural category.

use std::{fmt, sync::atomic::AtomicBool};

use icu_plurals::PluralCategory;

/// CLDR's names for the plural categories.
pub(super) const FORMS: [(&str, PluralCategory); 6] = [
    ("zero", PluralCategory::Zero),
    ("one", PluralCategory::One),
    ("two", PluralCategory::Two),
    ("few", PluralCategory::Few),
    ("many", PluralCategory::Many),
    ("other", PluralCategory::Other),
];

#[derive(Debug, Default)]
pub(super) struct Text {
    pub other: Form,
    /// The forms beside `other`. `None` if the text was not written as a table of forms.
    pub plurals: Option<Vec<(PluralCategory, Form)>>,
    /// It is from a file of version 1, which shows the meta as JSON has it.
    pub is_plain: bool,
    pub has_warned: AtomicBool,
}

#[derive(Debug, Default)]
pub(super) struct Form(Vec<Piece>);

#[derive(Debug)]
enum Piece {
    Words(String),
    Placeholder(String),
}

impl Text {
    pub fn forms(&self) -> impl Iterator<Item = &Form> {
        std::iter::once(&self.other).chain(self.plurals.iter().flatten().map(|(_, form)| form))
    }

    pub fn placeholders(&self) -> impl Iterator<Item = &str> {
        self.forms().flat_map(Form::placeholders)
    }

    pub fn shows(&self, name: &str) -> bool {
        self.placeholders().any(|shown| shown == name)
    }

    /// `category` is only asked for if there is a choice.
    pub fn form(&self, category: impl FnOnce() -> Option<PluralCategory>) -> &Form {
        let found = self.plurals.as_ref().and_then(|forms| {
            let category = category()?;
            forms.iter().find(|(own, _)| *own == category)
        });
        found.map_or(&self.other, |(_, form)| form)
    }
}

impl Form {
    /// `None` for a stray brace.
    pub fn parse(mut rest: &str) -> Option<Self> {
        let mut pieces = Vec::new();
        while let Some(at) = rest.find(['{', '}']) {
            let (words, brace) = rest.split_at(at);
            pieces.push(Piece::Words(words.to_owned()));
            if brace.starts_with("{{") || brace.starts_with("}}") {
                pieces.push(Piece::Words(brace[..1].to_owned()));
                rest = &brace[2..];
            } else {
                let (name, after) = brace.strip_prefix('{')?.split_once('}')?;
                if name.is_empty() || name.contains('{') {
                    return None;
                }
                pieces.push(Piece::Placeholder(name.to_owned()));
                rest = after;
            }
        }
        pieces.push(Piece::Words(rest.to_owned()));
        pieces.retain(|piece| !matches!(piece, Piece::Words(words) if words.is_empty()));
        Some(Self(pieces))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn placeholders(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Words(_) => None,
            Piece::Placeholder(name) => Some(name.as_str()),
        })
    }

    /// What `put` writes is never read again, so a value cannot pass for a placeholder. The error is
    /// the placeholder that it had nothing for.
    pub fn fill(
        &self,
        mut put: impl FnMut(&str, &mut String) -> Option<()>,
    ) -> Result<String, &str> {
        let mut out = String::with_capacity(64);
        for piece in &self.0 {
            match piece {
                Piece::Words(words) => out += words,
                Piece::Placeholder(name) => put(name, &mut out).ok_or(name.as_str())?,
            }
        }
        Ok(out)
    }
}

/// As a file has it.
impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|piece| match piece {
            Piece::Words(brace) if brace == "{" || brace == "}" => write!(f, "{brace}{brace}"),
            Piece::Words(words) => f.write_str(words),
            Piece::Placeholder(name) => write!(f, "{{{name}}}"),
        })
    }
}
