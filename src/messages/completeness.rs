//! Holds each bundled catalogue to the English one.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    catalogue::{ENGLISH, OTHERS},
    file::File,
    grammar::Grammar,
    text::{Form, Text},
};
use crate::model::{Layer, built_in_codes};

fn texts(source: &str) -> BTreeMap<String, Text> {
    let file = File::read(source);
    assert_eq!(file.mistakes, []);
    let entries = file.entries.into_iter();
    entries
        .map(|entry| (format!("{:?} {}", entry.table, entry.keys.join(".")), entry.text))
        .collect()
}

/// Three words of English in a row, which no name of a format has.
fn has_english(form: &Form, english: &Form) -> bool {
    let (form, english) = (form.to_string(), english.to_string());
    let words: Vec<_> = english.split(' ').collect();
    let is_word = |word: &&str| word.chars().all(|c| c.is_ascii_alphabetic());
    words.windows(3).any(|three| three.iter().all(is_word) && form.contains(&three.join(" ")))
}

fn faults(tag: &str, source: &str) -> Vec<String> {
    let (english, own) = (texts(ENGLISH.source), texts(source));
    let extra = own.keys().filter(|key| !english.contains_key(*key));
    let mut faults: Vec<_> = extra.map(|key| format!("{key}: unknown")).collect();
    for (key, model) in &english {
        let Some(text) = own.get(key).filter(|text| !text.other.is_empty()) else {
            faults.push(format!("{key}: missing"));
            continue;
        };
        // A form for one or two may spell its number out.
        let shown = |form: &Form| form.placeholders().map(String::from).collect::<BTreeSet<_>>();
        if shown(&text.other) != shown(&model.other)
            || text.forms().any(|form| !shown(form).is_subset(&shown(&model.other)))
        {
            faults.push(format!("{key}: placeholders"));
        }
        let forms = text.plurals.iter().flatten().map(|(category, _)| *category);
        let forms: BTreeSet<_> = forms.chain([icu_plurals::PluralCategory::Other]).collect();
        if model.plurals.is_some() && forms != Grammar::of(tag).categories().into_iter().collect() {
            faults.push(format!("{key}: plural forms"));
        }
        if tag != "en" && text.forms().any(|form| has_english(form, &model.other)) {
            faults.push(format!("{key}: English"));
        }
    }
    faults
}

#[test]
fn every_catalogue_is_complete() {
    assert_eq!(OTHERS.len(), if cfg!(feature = "languages") { 13 } else { 0 });
    for bundled in OTHERS.iter().chain([&ENGLISH]) {
        assert_eq!(faults(bundled.tag, bundled.source), [""; 0], "{}", bundled.tag);
    }
}

#[test]
fn a_missing_key_a_wrong_placeholder_and_a_missing_form_are_found_in_each() {
    for bundled in &OTHERS {
        let with = |key: &str, text: &str| {
            let line =
                |line: &str| if line.starts_with(key) { text.to_owned() } else { line.into() };
            faults(bundled.tag, &bundled.source.lines().map(line).collect::<Vec<_>>().join("\n"))
        };
        assert_eq!(with("\"string.email\"", ""), ["Rules string.email: missing"]);
        assert_eq!(
            with("\"number.gt\"", "'number.gt' = '{max}'"),
            ["Rules number.gt: placeholders"]
        );
        assert_eq!(
            with("\"string.email\"", "'string.email' = 'Must be an'"),
            ["Rules string.email: English"]
        );
        let forms = if Grammar::of(bundled.tag).categories().len() > 1 { "" } else { "one = 'x'," };
        let days = format!("days = {{ {forms} other = '{{count}}' }}");
        assert_eq!(with("days", &days), ["Words days: plural forms"]);
    }
}

#[test]
fn the_english_titles_are_the_default_details() {
    for layer in Layer::ALL {
        let titles = &ENGLISH.catalogue().codes[&layer];
        assert_eq!(titles.len(), built_in_codes(layer).len());
        for code in built_in_codes(layer) {
            assert_eq!(Some(titles[code.name].other.to_string().as_str()), code.detail);
        }
    }
}
