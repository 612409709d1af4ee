//! Reads the file's TOML into the flags' values, and goes on after each fault.

use std::{error::Error as _, path::Path};

use clap::{Arg, ArgAction, error::ErrorKind};
use toml::{
    Spanned,
    de::{DeString, DeTable, DeValue},
};

use super::lookalikes::Lookalikes;
use crate::{files, for_methods};

/// These say what to do with a file, and are no part of one.
const NOT_IN_A_FILE: [&str; 3] = ["check", "config", "help"];

/// One value of a flag.
#[derive(Clone)]
pub(super) struct Entry {
    /// The flag's, in clap.
    pub id: String,
    pub value: String,
    pub line: usize,
}

#[derive(Clone)]
pub(super) struct Fault {
    pub line: Option<usize>,
    pub text: String,
    /// Something that the file says has not been taken.
    pub is_unread: bool,
}

const FENCE: &str = "```";

struct Reader<'a> {
    source: &'a str,
    folder: &'a Path,
    /// Those of `gateway`, of which the other commands have a part.
    flags: Vec<Arg>,
    entries: Vec<Entry>,
    faults: Vec<Fault>,
}

pub(super) fn read(path: &Path) -> (Vec<Entry>, Vec<Fault>, Lookalikes) {
    let source = match files::read_text("--config", path) {
        Ok(source) => source,
        Err(error) => {
            return (
                Vec::new(),
                vec![Fault { line: None, text: error.to_string(), is_unread: true }],
                Lookalikes::default(),
            );
        }
    };
    let command = crate::command_line();
    let flags = command.find_subcommand("gateway").into_iter().flat_map(|it| it.get_arguments());
    let is_a_key = |flag: &&Arg| flag.get_long().is_some_and(|it| !NOT_IN_A_FILE.contains(&it));
    let mut reader = Reader {
        source: &source,
        folder: path.parent().unwrap_or(Path::new("")),
        flags: flags.filter(is_a_key).cloned().collect(),
        entries: Vec::new(),
        faults: Vec::new(),
    };
    // The parser would not recover from a fence, and the faults after it would be lost.
    let is_toml = DeTable::parse(&source).is_ok();
    let unfenced = if is_toml { &source } else { &source.replace(FENCE, "###") };
    let (root, errors) = DeTable::parse_recoverable(unfenced);
    for error in errors {
        let line = reader.line(error.span().unwrap_or_default().start);
        reader.refuse(line, format!("this is not TOML: {}", error.message().replace('\n', ", ")));
    }
    root.get_ref().iter().for_each(|(key, value)| reader.key(key, value));
    for (line, text) in (1..).zip(source.lines()).filter(|_| !is_toml) {
        if text.trim_start().starts_with(FENCE) {
            reader.refuse(line, "this is a fence of Markdown: remove the line".into());
        }
    }
    reader.entries.sort_by_key(|entry| entry.line);
    (reader.entries, reader.faults, Lookalikes::of(&source))
}

impl Reader<'_> {
    fn line(&self, offset: usize) -> usize {
        1 + self.source.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }

    /// What is left of a line that is not TOML would only give more faults.
    fn refuse(&mut self, line: usize, text: String) {
        let is_broken =
            |it: &Fault| it.line == Some(line) && it.text.starts_with("this is not TOML");
        if !self.faults.iter().any(is_broken) {
            self.faults.push(Fault { line: Some(line), text, is_unread: true });
        }
    }

    fn key(&mut self, key: &Spanned<DeString<'_>>, value: &Spanned<DeValue<'_>>) {
        let (name, line) = (&**key.get_ref(), self.line(key.span().start));
        let flag = self.flags.iter().find(|flag| flag.get_long() == Some(name)).cloned();
        match (name, value.get_ref(), flag) {
            ("version", version, _) if text_of(version).as_deref() == Some("1") => {}
            ("version", ..) => self.refuse(line, "only `version = 1` is known".into()),
            ("method", DeValue::Table(table), _) => self.methods("", line, table),
            (_, DeValue::Array(items), Some(flag)) if is_a_list(&flag) => {
                items.iter().for_each(|item| self.value(&flag, item));
            }
            (.., Some(flag)) => self.value(&flag, value),
            (_, DeValue::Table(_), None) if !name.starts_with("method") => {
                self.refuse(line, format!("there is no table `{name}`: keys stand at the top, and the only tables are [method.\"NAME\"]"));
            }
            (.., None) => {
                let names =
                    self.flags.iter().filter_map(Arg::get_long).chain(["method", "version"]);
                let near = near(name, names);
                let hint = match NOT_IN_A_FILE.contains(&name) {
                    true => ": give it as a flag".to_owned(),
                    false => near.unwrap_or(": `gateway --help` lists them".into()),
                };
                self.refuse(line, format!("there is no key `{name}`{hint}"));
            }
        }
    }

    /// TOML splits a name with dots unless it is quoted, and both are taken.
    fn methods(&mut self, name: &str, start: usize, table: &DeTable<'_>) {
        for (key, value) in table {
            let (line, key) = (self.line(key.span().start), &**key.get_ref());
            match (value.get_ref(), text_of(value.get_ref())) {
                (DeValue::Table(inner), _) => {
                    self.methods(format!("{name}.{key}").trim_start_matches('.'), line, inner)
                }
                _ if name.is_empty() => self.refuse(
                    line,
                    format!("`{key}` needs a method: put it under [method.\"NAME\"]"),
                ),
                _ if !for_methods::FLAGS.contains(&key) => {
                    let is_a_flag = self.flags.iter().any(|flag| flag.get_long() == Some(key));
                    let hint = match is_a_flag {
                        true => ": put it above the first table".to_owned(),
                        false => near(key, for_methods::FLAGS).unwrap_or_else(|| {
                            format!(": write {}", for_methods::FLAGS.join(", "))
                        }),
                    };
                    self.refuse(line, format!("a method has no key `{key}`{hint}"));
                }
                (_, text) => {
                    let value = format!("{name}:{key}={}", text.unwrap_or_default());
                    match for_methods::parse(&value) {
                        Ok(_) => self.entries.push(Entry {
                            id: "for_methods".into(),
                            value,
                            line: start,
                        }),
                        Err(why) => self.refuse(line, format!("`{key}`: {why}")),
                    }
                }
            }
        }
    }

    fn value(&mut self, flag: &Arg, value: &Spanned<DeValue<'_>>) {
        let (name, line) = (flag.get_long().unwrap_or_default(), self.line(value.span().start));
        let takes_a_switch = kind(flag) == "BOOL";
        let outcome = match (value.get_ref(), text_of(value.get_ref())) {
            // A list whose flag may stand alone, as `report-only = true`.
            (DeValue::Boolean(is_on), _) if !takes_a_switch => {
                parse(flag, None).map(|values| if *is_on { values } else { Vec::new() })
            }
            (_, Some(text)) => self.resolve(flag, text).and_then(|text| parse(flag, Some(&text))),
            (other, None) => {
                Err(format!("it takes one value, and this is {}", article(other.type_str())))
            }
        };
        match outcome {
            Ok(values) => {
                let entry = |value| Entry { id: flag.get_id().to_string(), value, line };
                self.entries.extend(values.into_iter().map(entry));
            }
            Err(why) => self.refuse(line, format!("`{name}`: {why}")),
        }
    }

    /// A path starts at the file's folder.
    fn resolve(&self, flag: &Arg, text: String) -> Result<String, String> {
        let within = |path: &str| self.folder.join(path).to_string_lossy().into_owned();
        match (kind(flag), text.split_once("unix:")) {
            ("FILE" | "DIR", _) if self.folder.join(&text).exists() => Ok(within(&text)),
            // It may be named as an import is.
            _ if flag.get_id() == "proto" => Ok(text),
            ("FILE" | "DIR", _) => Err(format!("{} does not exist", within(&text))),
            ("URL" | "NAME=URL", Some((start, path)))
                if start.is_empty() || start.ends_with('=') =>
            {
                Ok(format!("{start}unix:{}", within(path.strip_prefix("//").unwrap_or(path))))
            }
            _ => Ok(text),
        }
    }
}

fn kind(flag: &Arg) -> &str {
    flag.get_value_names().and_then(<[_]>::first).map_or("", |name| name.as_str())
}

fn is_a_list(flag: &Arg) -> bool {
    matches!(flag.get_action(), ArgAction::Append)
}

fn article(noun: &str) -> String {
    format!("{} {noun}", if noun.starts_with('a') { "an" } else { "a" })
}

fn text_of(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Boolean(is_on) => Some(is_on.to_string()),
        DeValue::Float(number) => Some(number.as_str().to_owned()),
        DeValue::Integer(number) => {
            i128::from_str_radix(number.as_str(), number.radix()).ok().map(|it| it.to_string())
        }
        _ => None,
    }
}

/// What the flag makes of this text, or of none. A list may have commas, unless it is of paths.
fn parse(flag: &Arg, text: Option<&str>) -> Result<Vec<String>, String> {
    let mut alone = flag.clone().env(None);
    if matches!(kind(flag), "FILE" | "DIR") || text.is_some_and(|text| text.contains("unix:")) {
        alone = alone.value_delimiter(None);
    }
    let name = flag.get_long().unwrap_or_default();
    let word = text.map_or(format!("--{name}"), |text| format!("--{name}={text}"));
    match clap::Command::new("").no_binary_name(true).arg(alone).try_get_matches_from([word]) {
        Ok(matches) => {
            let values = matches.get_raw(flag.get_id().as_str()).into_iter().flatten();
            Ok(values.map(|value| value.to_string_lossy().into_owned()).collect())
        }
        Err(_) if text.is_none() => Err(format!("it takes {}, and not true or false", kind(flag))),
        Err(error) => {
            let choices: Vec<_> =
                flag.get_possible_values().iter().map(|it| it.get_name().to_owned()).collect();
            let why = match error.source() {
                _ if kind(flag) == "BOOL" => "write true or false".into(),
                Some(why) => why.to_string(),
                None if error.kind() == ErrorKind::InvalidValue && !choices.is_empty() => {
                    format!("write one of {}", choices.join(", "))
                }
                None => format!("write {}", kind(flag)),
            };
            Err(format!("{:?} will not do: {why}", text.unwrap_or_default()))
        }
    }
}

fn near<'a>(key: &str, names: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let fold = |name: &str| name.replace(['-', '_', ' '], "").to_lowercase();
    let distances =
        names.into_iter().map(|name| (strsim::osa_distance(&fold(key), &fold(name)), name));
    let (_, name) = distances.min().filter(|(distance, _)| *distance <= (key.len() / 3).min(3))?;
    Some(format!(": did you mean `{name}`?"))
}
