//! Takes in the user's texts, from a file or from the protos, and finds every mistake in them.

use std::cell::OnceCell;

use super::{
    catalogue::ENGLISH,
    file::{Entry, File, Table},
    language::Language,
    text::{FORMS, Form, Text},
    vocabulary::{self, Placeholders},
};
use crate::{
    model::{Layer, pb},
    registry::Registry,
    rules::Engine,
    schema::{Field, Message, RuleName, Schema, near},
};

/// What texts can be about.
pub(crate) struct Subjects<'a> {
    pub(super) schema: &'a Schema,
    pub(super) engine: &'a Engine,
    pub(super) codes: &'a Registry,
    rules: OnceCell<Vec<RuleName>>,
}

impl<'a> Subjects<'a> {
    pub fn new(schema: &'a Schema, engine: &'a Engine, codes: &'a Registry) -> Self {
        Self { schema, engine, codes, rules: OnceCell::new() }
    }

    pub(super) fn rules(&self) -> &[RuleName] {
        self.rules.get_or_init(|| self.engine.all_rules(self.schema))
    }

    /// Every `(tonic_issues.v1.wording)`, with its field.
    pub(super) fn wordings(&self) -> impl Iterator<Item = (&'a Field, pb::Wording)> {
        let of_field = |message: &Message, field: &Field| {
            let options = message.descriptor.get_field(field.number).map(|it| it.options());
            let read = |options| self.schema.repeated_option(&options, "tonic_issues.v1.wording");
            options.map(read).unwrap_or_default()
        };
        let has_option =
            self.schema.pool.get_extension_by_name("tonic_issues.v1.wording").is_some();
        let fields =
            self.schema.messages.iter().filter(move |_| has_option).flat_map(|it| &it.fields);
        fields.flat_map(move |field| {
            let all: Vec<pb::Wording> = of_field(self.schema.message(field.owner), field);
            all.into_iter().map(move |wording| (field, wording))
        })
    }

    pub(super) fn name_of(&self, field: &Field) -> String {
        format!("{}.{}", self.schema.message(field.owner).descriptor.full_name(), field.proto_name)
    }

    /// Gives the mistakes.
    pub(super) fn read_wordings(&self, english: &mut Language) -> Vec<String> {
        let mut read = |field: &Field, pb::Wording { rule, text }: pb::Wording| {
            let placeholders = self.of_field(field, &rule)?;
            let other = Form::parse(&text)
                .ok_or(format!("has a stray brace in `{rule}`: write {{{{ or }}}} for a brace"))?;
            let text = Text { other, ..Text::default() };
            if text.other.is_empty() {
                return Err(format!("has no text for `{rule}`"));
            }
            check_placeholders(&text, &rule, &placeholders)?;
            match english.own.fields.entry(field.id()).or_default().insert(rule.clone(), text) {
                Some(_) => Err(format!("words `{rule}` twice")),
                None => Ok(()),
            }
        };
        let mistake = |(field, wording)| {
            let why = read(field, wording).err()?;
            Some(format!("{}: (tonic_issues.v1.wording) {why}", self.name_of(field)))
        };
        self.wordings().filter_map(mistake).collect()
    }

    /// Gives the mistakes. What need not stop start-up is warned of.
    pub(super) fn read_file(&self, language: &mut Language, source: &str) -> Vec<String> {
        let File { entries, mut mistakes } = File::read(source);
        let (mut warnings, mut empty) = (Vec::new(), Vec::new());
        if entries.is_empty() && mistakes.is_empty() {
            warnings.push((1, "has no text: is it the right file?".into()));
        }
        let is_a_word = language.tag.split('-').next().is_some_and(|it| it.len() > 3);
        if is_a_word && entries.iter().any(|entry| !entry.text.is_plain) {
            warnings
                .push((1, "is named as no caller names a language: use a tag such as de".into()));
        }
        for entry in entries {
            let line = entry.line;
            if entry.text.other.is_empty() && !entry.text.is_plain {
                empty.push(line);
            }
            match self.add(language, entry) {
                Ok(found) => warnings.extend(found.into_iter().map(|why| (line, why))),
                Err(why) => mistakes.push((line, why)),
            }
        }
        if let Some(first) = empty.first() {
            let why =
                format!("has the first of {} empty texts, which stay untranslated", empty.len());
            warnings.push((*first, why));
        }
        let say =
            |(line, why)| format!("the translation `{}`, at line {line}, {why}", language.tag);
        warnings.into_iter().for_each(|warning| self.schema.warn(say(warning)));
        mistakes.sort();
        mistakes.into_iter().map(say).collect()
    }

    /// Gives the warnings.
    fn add(&self, language: &mut Language, entry: Entry) -> Result<Vec<String>, String> {
        let Entry { table, keys, text, .. } = entry;
        let (field, key) = match table {
            Table::Fields => self.split_off_field(&keys).map(|(field, key)| (Some(field), key))?,
            _ => (None, keys.join(".")),
        };
        let placeholders = match (field, table) {
            (Some(field), _) => self.of_field(field, &key)?,
            (_, Table::Codes(layer)) => self.of_code(layer, &key)?,
            (_, Table::Words) => vocabulary::of_word(&key).ok_or_else(|| {
                let words = ENGLISH.catalogue().words.keys().map(String::as_str);
                format!("names the word `{key}`, which no sentence uses{}", near::hint(&key, words))
            })?,
            _ => self.of_rule(&key)?,
        };
        if text.other.is_empty() && !text.is_plain {
            return Ok(Vec::new());
        }
        let mut warnings = Vec::new();
        match check_placeholders(&text, &key, &placeholders) {
            Err(why) if text.is_plain => warnings.push(why),
            outcome => outcome?,
        }
        warnings.extend(check_forms(&text, &key, language));
        let texts = match field {
            Some(field) => Some(language.own.fields.entry(field.id()).or_default()),
            None => language.own.table(table),
        };
        texts
            .into_iter()
            .zip([text])
            .for_each(|(texts, text)| drop(texts.insert(key.clone(), text)));
        Ok(warnings)
    }

    fn of_code(&self, layer: Layer, name: &str) -> Result<Placeholders, String> {
        if self.codes.get(layer, name).is_none() {
            let codes = self.codes.entries().filter(|entry| entry.layer == layer);
            let hint = near::hint(name, codes.map(|entry| entry.name.as_str()));
            return Err(format!("names the {layer} code `{name}`, which is not registered{hint}"));
        }
        Ok(vocabulary::of_code(layer, name))
    }

    fn of_rule(&self, key: &str) -> Result<Placeholders, String> {
        vocabulary::of_rule(key, self.rules()).ok_or_else(|| {
            let standard: Vec<_> = vocabulary::rule_keys().collect();
            let names = standard
                .iter()
                .map(String::as_str)
                .chain(self.rules().iter().map(|rule| &*rule.id));
            format!("names the rule `{key}`, which does not exist{}", near::hint(key, names))
        })
    }

    /// A field's text is for one of its rules, for a value that cannot be read, or for a code.
    fn of_field(&self, field: &Field, key: &str) -> Result<Placeholders, String> {
        let rules = self.engine.rules_at(self.schema, field);
        let is_its_own = rules.iter().any(|rule| rule.id == key || rule.sentence == key);
        let is_for_any = key.starts_with("type.") || key.starts_with("field.");
        let for_rule = vocabulary::of_rule(key, &rules).filter(|_| is_its_own || is_for_any);
        let for_code = || Layer::ALL.into_iter().find_map(|layer| self.of_code(layer, key).ok());
        for_rule.or_else(for_code).ok_or_else(|| {
            let ids = rules.iter().map(|rule| &*rule.id).filter(|id| !id.ends_with("_empty"));
            let code = near::nearest(key, self.codes.entries().map(|entry| entry.name.as_str()));
            let hint = near::hint(key, ids.chain(code));
            format!("names the rule `{key}`, which {} does not have{hint}", self.name_of(field))
        })
    }

    /// The field that some of the keys name, and the rest of them.
    fn split_off_field(&self, keys: &[String]) -> Result<(&'a Field, String), String> {
        let field = |name: &str| {
            let (message, field) = name.trim_start_matches('.').rsplit_once('.')?;
            self.schema.message_named(message)?.field_named(field)
        };
        let split = |at: usize| Some((field(&keys[..at].join("."))?, keys[at..].join(".")));
        (1..keys.len()).find_map(split).ok_or_else(|| {
            let is_quoted = keys.first().is_some_and(|key| key.contains('.'));
            let name = keys[..if is_quoted { 1 } else { (keys.len() - 1).max(1) }].join(".");
            if field(&name).is_some() {
                return format!(
                    "gives {name} one text: write [fields.\"{name}\"], with a text for each rule"
                );
            }
            let fields = self.schema.messages.iter().flat_map(|message| &message.fields);
            let names: Vec<_> = fields.map(|field| self.name_of(field)).collect();
            let hint = near::hint(&name, names.iter().map(String::as_str));
            format!("names the field `{name}`, which the schema does not have{hint}")
        })
    }
}

fn check_placeholders(text: &Text, key: &str, allowed: &Placeholders) -> Result<(), String> {
    let known = || allowed.known.iter().copied();
    let is_wrong = |name: &&str| {
        !allowed.known.contains(name)
            && (!allowed.is_open
                || near::nearest(name, known())
                    .is_some_and(|it| it != "field" && it.len() == name.len()))
    };
    match text.placeholders().find(is_wrong) {
        Some(name) if !name.starts_with(char::is_alphabetic) => Err(format!(
            "shows {{{name}}}, which `{key}` never has: write {{{{ or }}}} for a brace"
        )),
        Some(name) => {
            Err(format!("shows {{{name}}}, which `{key}` never has{}", near::hint(name, known())))
        }
        None => Ok(()),
    }
}

/// A table of forms has to have those of its language, and no others.
fn check_forms(text: &Text, key: &str, language: &Language) -> Vec<String> {
    let (Some(given), wanted) = (&text.plurals, language.grammar.categories()) else {
        return Vec::new();
    };
    let fault = |(name, category): &(&str, _)| match (
        given.iter().any(|(own, _)| own == category),
        wanted.contains(category),
    ) {
        (false, true) if *name != "other" => {
            Some(format!("lacks the form `{name}` of `{key}`, so `other` stands in for it"))
        }
        (true, false) => {
            Some(format!("has the form `{name}` of `{key}`, which the language never uses"))
        }
        _ => None,
    };
    FORMS.iter().filter_map(fault).collect()
}
