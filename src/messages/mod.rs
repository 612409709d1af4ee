//! What an issue says, and in which language.
//!
//! At start-up each [`language`] gets the user's texts, from a [`file`] or from the protos, once they
//! have passed the [`check`]. When a call fails, each issue is a [`case`], and the best language that
//! has a [`text`] for it fills that in with its [`values`].

mod accept;
mod case;
mod catalogue;
mod check;
#[cfg(test)]
mod completeness;
mod explain;
mod file;
mod grammar;
mod implied;
mod language;
mod template;
mod text;
mod values;
mod vocabulary;

use case::Case;
pub(crate) use case::Setting;
use catalogue::{ENGLISH, OTHERS};
pub(crate) use check::Subjects;
use foldhash::{HashMap, HashSet};
use language::Language;
pub(crate) use template::template;

use crate::{
    model::{Envelope, Issue, Translation},
    schema::{BuildError, near},
};

#[derive(Debug, Default)]
pub(crate) struct Options {
    /// Each language's tag, and its TOML.
    pub translations: Vec<(String, String)>,
    /// The tags of the bundled languages to offer, or `*`.
    pub bundled: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct Messages {
    english: Language,
    /// By their tags in lower case.
    others: HashMap<String, Language>,
    explains: bool,
    has_languages: bool,
    has_field_texts: bool,
    /// A translated issue keeps its English too, for Google's model.
    keeps_english: bool,
}

impl Default for Messages {
    fn default() -> Self {
        Self {
            english: Language { is_bundle_offered: true, ..Language::new(ENGLISH.tag) },
            others: HashMap::default(),
            explains: false,
            has_languages: false,
            has_field_texts: false,
            keeps_english: false,
        }
    }
}

impl Messages {
    /// The error has a line for each mistake.
    pub fn compile(subjects: &Subjects<'_>, options: &Options) -> Result<Self, BuildError> {
        let explains = subjects.schema.options.explains;
        let mut messages = Self {
            explains,
            has_languages: !options.translations.is_empty() || !options.bundled.is_empty(),
            keeps_english: explains || !options.bundled.is_empty(),
            ..Self::default()
        };
        let mut mistakes = subjects.read_wordings(&mut messages.english);
        let mut given = HashSet::default();
        for (tag, toml) in &options.translations {
            match accept::normalize(tag) {
                None => mistakes.push(format!(
                    "the translation `{tag}` needs a language tag for a name, such as sv or pt-BR"
                )),
                Some(key) if !given.insert(key.clone()) => {
                    mistakes.push(format!("the translation `{tag}` is given twice"))
                }
                Some(key) => mistakes.extend(subjects.read_file(messages.language(key, tag), toml)),
            }
        }
        mistakes.extend(options.bundled.iter().filter_map(|tag| messages.offer(tag).err()));

        let has_some = |language: &Language| !language.own.fields.is_empty();
        messages.has_field_texts =
            has_some(&messages.english) || messages.others.values().any(has_some);
        if mistakes.is_empty() { Ok(messages) } else { Err(BuildError(mistakes.join("\n"))) }
    }

    fn language(&mut self, key: String, tag: &str) -> &mut Language {
        match key == ENGLISH.tag {
            true => &mut self.english,
            false => self.others.entry(key).or_insert_with(|| Language::new(tag)),
        }
    }

    fn offer(&mut self, tag: &str) -> Result<(), String> {
        let key = tag.trim().to_ascii_lowercase();
        let named: Vec<_> = OTHERS.iter().filter(|it| key == "*" || it.tag == key).collect();
        if named.is_empty() && key != ENGLISH.tag {
            let tags: Vec<_> = OTHERS.iter().map(|bundled| bundled.tag).collect();
            let wider = key.split(['-', '_']).next().and_then(|it| near::nearest(it, tags.clone()));
            return Err(match (wider, tags.join(", ")) {
                _ if tags.is_empty() => {
                    format!("the language `{tag}` needs the feature `languages`")
                }
                (Some(wider), _) => {
                    format!("the language `{tag}` is not bundled: did you mean `{wider}`?")
                }
                (None, all) => format!(
                    "the language `{tag}` is not bundled: write one of {all} or *, or give a translation"
                ),
            });
        }
        for bundled in named {
            self.language(bundled.tag.into(), bundled.tag).is_bundle_offered = true;
        }
        Ok(())
    }

    /// Whether an answer can depend on `Accept-Language`.
    pub fn has_languages(&self) -> bool {
        self.has_languages
    }

    /// Words each issue that has no detail from a handler, in the best language that has a text.
    pub fn word(&self, setting: Setting<'_>, accept_language: &str, envelope: &mut Envelope) {
        let is_owed = |it: &Issue| it.grounds.as_ref().is_some_and(|it| it.is_always_explained);
        let (languages, layer) = (self.preferred(accept_language), envelope.layer());
        if self.explains {
            explain::add_facts(envelope);
        } else if languages.is_empty()
            && self.english.own.is_empty()
            && !envelope.iter().any(is_owed)
        {
            return;
        }
        for issue in envelope.issues_mut() {
            let Some(case) = Case::of(setting, layer, issue, self.has_field_texts) else {
                continue;
            };
            let say = |language: &Language| language.say(&case, self.explains);
            let best = languages.iter().find_map(|language| Some((language, say(language)?)));
            let Some((language, detail)) = best else {
                if let Some(detail) = say(&self.english) {
                    issue.set_detail(detail);
                }
                continue;
            };
            let english = self
                .keeps_english
                .then(|| say(&self.english).unwrap_or_else(|| issue.detail.to_string()));
            issue.set_detail(detail);
            issue.translation =
                Some(Translation { language: language.tag.clone(), english }.into());
        }
    }

    /// The languages that the caller would rather have than English, best first.
    fn preferred(&self, accept_language: &str) -> Vec<&Language> {
        if accept_language.is_empty() || self.others.is_empty() {
            return Vec::new();
        }
        let tags = accept::preferences(accept_language);
        let before_english = tags.iter().take_while(|tag| *tag != ENGLISH.tag && *tag != "*");
        before_english.filter_map(|tag| self.others.get(tag)).collect()
    }
}
