//! Reads the TOML of a translation into entries, each with its line.

use toml::{
    Spanned,
    de::{DeString, DeTable, DeValue},
};

use super::text::{FORMS, Form, Text};
use crate::{model::Layer, schema::near};

const NAMES: [&str; 7] = ["version", "http", "contract", "domain", "rules", "fields", "words"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Table {
    Codes(Layer),
    Rules,
    Fields,
    Words,
}

pub(super) struct Entry {
    pub table: Table,
    /// The keys below the table. TOML splits one with dots unless it is quoted, and both are taken.
    pub keys: Vec<String>,
    pub text: Text,
    pub line: usize,
}

#[derive(Default)]
pub(super) struct File {
    pub entries: Vec<Entry>,
    /// Each with its line, and worded to follow the file's name.
    pub mistakes: Vec<(usize, String)>,
}

struct Reader<'a> {
    source: &'a str,
    is_version_1: bool,
    file: File,
}

impl File {
    pub fn read(source: &str) -> Self {
        let source = source.trim_start_matches('\u{feff}');
        let mut reader = Reader { source, is_version_1: true, file: Self::default() };
        match DeTable::parse(source) {
            Ok(root) => reader.root(root.get_ref()),
            Err(error) => {
                let line = reader.line(error.span().unwrap_or_default().start);
                reader
                    .file
                    .mistakes
                    .push((line, format!("cannot be read: {error}").trim_end().into()));
            }
        }
        reader.file.entries.sort_by_key(|entry| entry.line);
        reader.file
    }
}

impl Reader<'_> {
    fn line(&self, offset: usize) -> usize {
        1 + self.source.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }

    fn refuse<T>(&mut self, at: &Spanned<T>, why: String) {
        self.file.mistakes.push((self.line(at.span().start), why));
    }

    fn root(&mut self, root: &DeTable<'_>) {
        if let Some(version) = root.get("version") {
            let number = version.get_ref().as_integer();
            match number.and_then(|it| u64::from_str_radix(it.as_str(), it.radix()).ok()) {
                Some(known @ (1 | 2)) => self.is_version_1 = known == 1,
                _ => {
                    let written = self.source.get(version.span()).unwrap_or_default();
                    let why = format!("has version {written}, and only 1 and 2 are known");
                    return self.refuse(version, why);
                }
            }
        }
        for (name, value) in root.iter().filter(|(name, _)| name.get_ref() != "version") {
            let layer = Layer::ALL.into_iter().find(|layer| layer.as_str() == name.get_ref());
            let table = match (&**name.get_ref(), layer) {
                (_, Some(layer)) => Ok(Table::Codes(layer)),
                (table @ ("rules" | "fields" | "words"), _) if self.is_version_1 => {
                    Err(format!("has [{table}], which needs `version = 2` at the top of the file"))
                }
                ("rules", _) => Ok(Table::Rules),
                ("fields", _) => Ok(Table::Fields),
                ("words", _) => Ok(Table::Words),
                (other, _) => Err(format!(
                    "cannot be read, since `{other}` is no table of a translation{}",
                    near::hint(other, NAMES)
                )),
            };
            match (table, value.get_ref().as_table()) {
                (Ok(table), Some(members)) => self.members(table, &[name.to_string()], members),
                (Ok(_), None) => {
                    self.refuse(name, format!("cannot be read: write [{name}], as a table"))
                }
                (Err(why), _) => self.refuse(name, why),
            }
        }
    }

    /// `above` starts with the table's name.
    fn members(&mut self, table: Table, above: &[String], members: &DeTable<'_>) {
        let is_form =
            |key: &Spanned<DeString<'_>>| FORMS.iter().any(|(name, _)| name == key.get_ref());
        for (key, value) in members {
            let keys = [above, &[key.to_string()]].concat();
            let place = keys.join(".");
            let text = match value.get_ref() {
                DeValue::Table(_) if self.is_version_1 => Err(format!(
                    "has a table in {place}, which needs `version = 2` at the top of the file"
                )),
                DeValue::Table(forms) if forms.keys().any(is_form) => plural(&place, forms),
                DeValue::Table(inner) => {
                    self.members(table, &keys, inner);
                    continue;
                }
                other => form(&place, other).map(|other| Text { other, ..Text::default() }),
            };
            match text {
                Ok(text) => self.file.entries.push(Entry {
                    table,
                    keys: keys[1..].to_vec(),
                    text: Text { is_plain: self.is_version_1, ..text },
                    line: self.line(key.span().start),
                }),
                Err(why) => self.refuse(key, why),
            }
        }
    }
}

fn plural(place: &str, forms: &DeTable<'_>) -> Result<Text, String> {
    let (mut other, mut plurals) = (None, Vec::new());
    for (name, value) in forms {
        let form = form(place, value.get_ref())?;
        match FORMS.iter().find(|(known, _)| known == name.get_ref()) {
            Some(("other", _)) => other = Some(form),
            Some(_) if form.is_empty() => {}
            Some((_, category)) => plurals.push((*category, form)),
            None => {
                let hint = near::hint(name.get_ref(), FORMS.map(|(name, _)| name));
                return Err(format!("has `{name}` in {place}, which is no plural form{hint}"));
            }
        }
    }
    match other.filter(|other| !other.is_empty() || plurals.is_empty()) {
        Some(other) => Ok(Text { other, plurals: Some(plurals), ..Text::default() }),
        None => Err(format!("lacks the form `other` in {place}")),
    }
}

fn form(place: &str, value: &DeValue<'_>) -> Result<Form, String> {
    let text = value.as_str().ok_or_else(|| {
        format!("cannot be read: {place} has to be a text in quotes, and not {}", value.type_str())
    })?;
    Form::parse(text)
        .ok_or_else(|| format!("has a stray brace in {place}: write {{{{ or }}}} for a brace"))
}
