//! Details in the caller's language, from one TOML file for each language.

mod accept;

use std::collections::{BTreeMap, HashMap};

use serde::Deserialize;
use serde_json::Value;

use crate::model::{Envelope, Layer, meta::Meta};
use crate::registry::{Registry, RegistryError};

/// The language of the built-in details, which needs no file.
const BUILT_IN: &str = "en";

#[derive(Debug, Default)]
pub(crate) struct Translations(HashMap<String, Texts>);

type Texts = HashMap<Layer, HashMap<String, Vec<Piece>>>;

#[derive(Debug)]
enum Piece {
    Text(String),
    Placeholder(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: Option<u64>,
    #[serde(default)]
    http: BTreeMap<String, String>,
    #[serde(default)]
    contract: BTreeMap<String, String>,
    #[serde(default)]
    domain: BTreeMap<String, String>,
}

impl Translations {
    pub fn add(&mut self, tag: &str, toml: &str, codes: &Registry) -> Result<(), RegistryError> {
        let refuse = |why: String| RegistryError(format!("the translation `{tag}` {why}"));
        let key = accept::normalize(tag)
            .ok_or_else(|| refuse("needs a language tag for a name, such as sv or pt-BR".into()))?;
        let file: File = toml::from_str(toml.trim_start_matches('\u{feff}'))
            .map_err(|error| refuse(format!("cannot be read: {error}")))?;
        if let Some(version) = file.version.filter(|version| *version != 1) {
            return Err(refuse(format!("has version {version}, and only version 1 is known")));
        }

        let mut texts = Texts::new();
        for (layer, table) in Layer::ALL.into_iter().zip([file.http, file.contract, file.domain]) {
            for (name, text) in table {
                if codes.get(layer, &name).is_none() {
                    return Err(refuse(format!(
                        "names the {layer} code `{name}`, which is not registered"
                    )));
                }
                let pieces = parse(&text).ok_or_else(|| {
                    refuse(format!(
                        "has a stray brace in {layer}.{name}: write {{{{ or }}}} for a brace"
                    ))
                })?;
                texts.entry(layer).or_default().insert(name, pieces);
            }
        }
        match self.0.insert(key, texts) {
            Some(_) => Err(refuse("is given twice".into())),
            None => Ok(()),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Translates each detail that nobody set by hand, into the best language that has it.
    pub fn apply(&self, accept_language: &str, envelope: &mut Envelope) {
        if accept_language.is_empty() && !self.0.contains_key(BUILT_IN) {
            return;
        }
        let mut tags = accept::preferences(accept_language);
        if let Some(end) = tags.iter().position(|tag| tag == BUILT_IN || tag == "*") {
            tags.truncate(end);
        }
        tags.push(BUILT_IN.to_owned());
        let layer = envelope.layer();
        let tables: Vec<_> = tags.iter().filter_map(|tag| self.0.get(tag)?.get(&layer)).collect();

        for issue in envelope.issues_mut().iter_mut().filter(|issue| issue.default_detail) {
            let mut texts = tables.iter().filter_map(|table| table.get(issue.code()));
            if let Some(detail) = texts.find_map(|pieces| fill(pieces, &issue.meta)) {
                issue.set_detail(detail);
            }
        }
    }
}

fn parse(mut rest: &str) -> Option<Vec<Piece>> {
    let mut pieces = Vec::new();
    while let Some(at) = rest.find(['{', '}']) {
        let (text, brace) = rest.split_at(at);
        pieces.push(Piece::Text(text.to_owned()));
        if brace.starts_with("{{") || brace.starts_with("}}") {
            pieces.push(Piece::Text(brace[..1].to_owned()));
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
    pieces.push(Piece::Text(rest.to_owned()));
    Some(pieces)
}

/// `None` if the meta lacks a placeholder's value: another language beats a sentence with a hole.
fn fill(pieces: &[Piece], meta: &Meta) -> Option<String> {
    let piece = |piece: &Piece| match piece {
        Piece::Text(text) => Some(text.clone()),
        Piece::Placeholder(name) => meta.get(name).map(show),
    };
    pieces.iter().map(piece).collect()
}

fn show(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(show).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}
