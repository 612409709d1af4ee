//! A translation file to fill in.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{
    catalogue::{Bundled, Catalogue, ENGLISH, Texts},
    check::Subjects,
    language::Language,
    text::{FORMS, Form, Text},
};
use crate::model::{Layer, text};

/// The sentences that any API can need, whatever its rules.
const GENERAL: [&str; 10] = [
    "type.", "field.", "oneof.", "json.", "body.", "form.", "url.", "header.", "origin.", "limit.",
];

struct Template<'a> {
    language: &'a Language,
    out: String,
}

pub(crate) fn template(subjects: &Subjects<'_>, tag: &str) -> Option<String> {
    super::accept::normalize(tag)?;
    let language = &Language::new(tag);
    let mut file = Template { language, out: String::new() };
    let bundled = language.bundled.map(Bundled::catalogue);
    file.comment(&format!("The details in `{}`. Above each key stands its English.", language.tag));
    file.comment("A text that is left empty stays untranslated.");
    if bundled.is_some() {
        file.comment("Those behind a # are the bundled ones, which `--language` offers.");
    }
    file.out += "version = 2\n\n[rules]\n";

    let own = subjects.rules().iter().filter_map(|rule| Some((&rule.id, rule.message.as_ref()?)));
    for (id, message) in own.collect::<BTreeMap<_, _>>() {
        file.entry(
            id,
            if message.is_empty() { "A CEL rule with no fixed message" } else { message },
            false,
            None,
        );
    }
    let is_needed = |key: &str| {
        GENERAL.iter().any(|start| key.starts_with(start))
            || key == "enum.in"
            || subjects.rules().iter().any(|rule| rule.sentence == key)
    };
    file.texts(|catalogue| &catalogue.rules, bundled, is_needed);

    let mut above = None;
    for (field, wording) in subjects.wordings() {
        if above.replace(field.id()) != Some(field.id()) {
            file.out += &format!("\n[fields.{}]\n", quoted(&subjects.name_of(field)));
        }
        file.entry(&wording.rule, &wording.text, false, None);
    }
    for layer in Layer::ALL {
        file.out += &format!("\n[{layer}]\n");
        let mut codes: Vec<_> = subjects.codes.entries().filter(|it| it.layer == layer).collect();
        codes.sort_by_key(|code| code.is_built_in());
        for code in codes {
            let example = code.example();
            let facts = example.first().meta().keys().filter(|_| layer == Layer::Domain);
            let facts: String = facts
                .filter(|key| !key.ends_with("exclusive"))
                .map(|key| format!(" {{{key}}}"))
                .collect();
            let ready = bundled.and_then(|it| it.code(layer, &code.name));
            let lead = if facts.is_empty() { "" } else { ". It can show" };
            file.entry(
                &code.name,
                &format!("{}{lead}{facts}", example.first().detail()),
                false,
                ready,
            );
        }
    }
    file.out += "\n[words]\n";
    file.texts(|catalogue| &catalogue.words, bundled, |_| true);
    Some(file.out)
}

impl Template<'_> {
    fn comment(&mut self, line: &str) {
        self.out.extend(["# ", &text::one_line(line), "\n"]);
    }

    fn texts(
        &mut self,
        table: fn(&Catalogue) -> &Texts,
        bundled: Option<&Catalogue>,
        is_needed: impl Fn(&str) -> bool,
    ) {
        let needed = table(ENGLISH.catalogue()).iter().filter(|(key, _)| is_needed(key));
        for (key, text) in needed.collect::<BTreeMap<_, _>>() {
            let ready = bundled.and_then(|catalogue| table(catalogue).get(key));
            self.entry(key, &text.other.to_string(), text.plurals.is_some(), ready);
        }
    }

    fn entry(&mut self, key: &str, english: &str, is_plural: bool, ready: Option<&Text>) {
        let written = |form: Option<&Form>| quoted(&form.map(Form::to_string).unwrap_or_default());
        let categories = self.language.grammar.categories();
        let value = match is_plural && categories.len() > 1 {
            true => {
                let forms = FORMS.iter().filter(|(_, category)| categories.contains(category));
                let forms = forms.map(|(name, category)| {
                    format!("{name} = {}", written(ready.map(|text| text.form(|| Some(*category)))))
                });
                format!("{{ {} }}", forms.collect::<Vec<_>>().join(", "))
            }
            false => written(ready.map(|text| &text.other)),
        };
        let is_bare =
            !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let key = if is_bare { key.to_owned() } else { quoted(key) };
        self.comment(english);
        self.out += &format!("{}{key} = {value}\n", if ready.is_some() { "# " } else { "" });
    }
}

/// JSON's strings are TOML's too.
fn quoted(text: &str) -> String {
    Value::from(text).to_string()
}
