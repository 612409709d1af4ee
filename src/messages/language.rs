//! Chooses the text for an issue within one language, and fills it in.

use std::sync::atomic::Ordering::Relaxed;

use serde_json::Value;

use super::{
    case::Case,
    catalogue::{Bundled, Catalogue},
    grammar::Grammar,
    text::Text,
    values::{self, Writer},
    vocabulary,
};
use crate::model::Layer;

#[derive(Debug)]
pub(super) struct Language {
    /// As `Content-Language` is to have it.
    pub tag: String,
    /// The user's texts.
    pub own: Catalogue,
    /// Its words are used whether it is offered or not.
    pub bundled: Option<&'static Bundled>,
    pub is_bundle_offered: bool,
    pub grammar: Grammar,
}

impl Language {
    pub fn new(tag: &str) -> Self {
        let tag = tag.replace('_', "-");
        Self {
            own: Catalogue::default(),
            bundled: Bundled::of(&tag.to_ascii_lowercase()),
            is_bundle_offered: false,
            grammar: Grammar::of(&tag),
            tag,
        }
    }

    pub fn is_english(&self) -> bool {
        self.bundled.is_some_and(|bundled| bundled.tag == "en")
    }

    /// The most specific text wins: field, rule, code. Of two alike, the user's does.
    pub fn say(&self, case: &Case<'_>, explains: bool) -> Option<String> {
        let (issue, layer) = (case.issue, case.layer);
        let code = issue.default_detail.then_some(issue.code());
        let for_field = case.field.and_then(|field| self.own.fields.get(&field));
        let keys = || case.keys().chain(code);
        let mut for_field =
            for_field.into_iter().flat_map(|texts| keys().filter_map(|key| texts.get(key)));
        if let Some(said) = for_field.find_map(|text| self.fill(text, case)) {
            return Some(said);
        }

        let for_code = code.and_then(|code| self.own.code(layer, code));
        let is_misread = for_code.is_some_and(|text| case.is_misread_by(text));
        let for_code = for_code.filter(|_| !is_misread);
        // A detail of the library's own has no brief form in other languages.
        let is_owed = issue.grounds.as_ref().is_some_and(|it| it.is_always_explained)
            || (code.is_none() && !self.is_english());
        let is_explained = is_misread || (self.is_bundle_offered && (explains || is_owed));
        let bundled = |is_wanted: bool| self.bundled.filter(|_| is_wanted).map(Bundled::catalogue);

        let own_rules = (!self.own.rules.is_empty()).then(|| case.keys()).into_iter().flatten();
        let own_rules = own_rules.filter_map(|key| self.own.rules.get(key));
        let sentence = bundled(is_explained).and_then(|it| it.rules.get(case.sentence.as_deref()?));
        let brief = bundled(self.is_bundle_offered && !self.is_english());
        let brief = brief.and_then(|it| it.code(layer, code?));
        // Outside the contract layer, a sentence only stands in for the text of a code.
        let (before, after) =
            if layer == Layer::Contract { (None, for_code) } else { (for_code, None) };
        let mut texts =
            before.into_iter().chain(own_rules).chain(sentence).chain(after).chain(brief);
        texts.find_map(|text| {
            let said = self.fill(text, case)?;
            Some(if explains && !text.is_plain { self.with_hints(said, text, case) } else { said })
        })
    }

    fn writer(&self) -> Writer<'_> {
        let catalogues = [Some(&self.own), self.bundled.map(Bundled::catalogue)];
        Writer { catalogues, grammar: &self.grammar }
    }

    /// `None` if a placeholder has no value: another text beats one with a hole.
    fn fill(&self, text: &Text, case: &Case<'_>) -> Option<String> {
        let form = text.form(|| self.grammar.category(case.count(text)?));
        let filled = form.fill(|name, out| {
            if text.is_plain {
                return case.issue.meta.get(name).map(|value| values::put_plain(name, value, out));
            }
            let field =
                || Some(Value::from(case.issue.path.last_key().filter(|_| name == "field")?));
            match case.value(name) {
                Some(value) => self.writer().put(case.family(), name, value, out),
                None => self.writer().put("", name, &field()?, out),
            }
            Some(())
        });
        filled.inspect_err(|hole| self.warn_of_a_hole(text, hole, case)).ok()
    }

    /// A handler's meta is open, so start-up could not tell that this one would never be filled.
    fn warn_of_a_hole(&self, text: &Text, placeholder: &str, case: &Case<'_>) {
        let (layer, code) = (case.layer, case.issue.code());
        if layer != Layer::Contract
            && !vocabulary::is_a_fact(placeholder)
            && !text.has_warned.swap(true, Relaxed)
        {
            let (language, layer) = (self.tag.as_str(), layer.as_str());
            tracing::warn!(target: "tonic_issues", language, layer, code, placeholder, "a translation was passed over, since the issue's meta lacks what it shows");
        }
    }

    /// Says that it is a map's key that is wrong, and what may have been meant.
    fn with_hints(&self, mut said: String, text: &Text, case: &Case<'_>) -> String {
        let has_any = |key: &String| key == "for_key" || key == "suggestion";
        if case.layer != Layer::Contract || !case.issue.meta.keys().any(has_any) {
            return said;
        }
        for hint in ["for_key", "suggestion"] {
            if let Some(value) = case.value(hint).filter(|_| !text.shows(hint)) {
                let name = value.as_str().unwrap_or_default();
                let quoted = self.writer().quote(name).filter(|_| case.family() == "string");
                let parts = [("text", said.as_str()), (hint, quoted.as_deref().unwrap_or(name))];
                said = self.writer().phrase(hint, &parts).unwrap_or(said);
            }
        }
        said
    }
}
