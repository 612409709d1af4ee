//! Every fault of a set-up, each with its line in the file where it has one.

use std::fmt;

use tracing::subscriber::{NoSubscriber, with_default};

use super::{
    ConfigFile,
    reader::{Entry, Fault},
    with_defaults,
};
use crate::{Command, Error};

pub(crate) struct Faults(ConfigFile);

impl Faults {
    pub(super) fn new(file: ConfigFile) -> Self {
        Self(file)
    }

    pub fn is_empty(&self) -> bool {
        self.0.faults.is_empty()
    }

    pub fn into_result(self) -> Result<(), Self> {
        if self.is_empty() { Ok(()) } else { Err(self) }
    }

    /// A fault gets the line of the first flag that it names.
    pub fn note<T>(&mut self, outcome: Result<T, Error>) -> Option<T> {
        let text = match outcome {
            Ok(value) => return Some(value),
            Err(error) => error.to_string(),
        };
        // What is missing may be in a line that could not be used.
        let is_missing =
            text.starts_with("there is no ") || text.contains("has no server reflection");
        if !is_missing || self.0.faults.iter().all(|it| !it.is_unread) {
            let words = text.split(|it: char| !it.is_ascii_alphanumeric() && it != '-');
            let mut flags = words.filter_map(|word| word.strip_prefix("--"));
            let line = flags.find_map(|flag| self.line_of(flag, &text));
            self.0.faults.push(Fault { line, text, is_unread: false });
        }
        None
    }

    /// The library stops at its first `error`, and knows no lines. So `attempt` is given the command
    /// with each of the file's values alone.
    pub fn blame(&mut self, error: Error, attempt: impl Fn(Command) -> Option<Error>) {
        let fault_with = |entries: &[Entry]| {
            let command = with_defaults(entries).ok()?;
            with_default(NoSubscriber::new(), || attempt(command)).map(|error| error.to_string())
        };
        let mut found = Vec::new();
        if !self.0.entries.is_empty() {
            let base = fault_with(&[]);
            for entry in &self.0.entries {
                let own =
                    fault_with(std::slice::from_ref(entry)).filter(|it| Some(it) != base.as_ref());
                found.extend(own.map(|text| Fault {
                    line: Some(entry.line),
                    text,
                    is_unread: false,
                }));
            }
        }
        if found.iter().all(|fault| fault.text != error.to_string()) {
            self.note::<()>(Err(error));
        }
        found.dedup_by(|a, b| (a.line, &a.text) == (b.line, &b.text));
        self.0.faults.extend(found);
    }

    fn line_of(&self, flag: &str, text: &str) -> Option<usize> {
        let mut own = self.0.entries.iter().filter(|entry| entry.id == flag.replace('-', "_"));
        let is_quoted = |entry: &&Entry| entry.value.split('=').any(|part| text.contains(part));
        own.clone().find(is_quoted).or(own.next()).map(|entry| entry.line)
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut faults: Vec<_> = self.0.faults.iter().collect();
        faults.sort_by_key(|fault| (fault.line.is_none(), fault.line));
        let indent = if faults.len() > 1 { "\n  " } else { "" };
        if faults.len() > 1 {
            write!(f, "the set-up has {} faults:", faults.len())?;
        }
        faults.into_iter().try_for_each(|Fault { line, text, .. }| match line {
            Some(line) => {
                let hint = self.0.lookalikes.hint(*line).unwrap_or_default();
                write!(f, "{indent}{}:{line}: {text}{hint}", self.0.path.display())
            }
            None => write!(f, "{indent}{text}"),
        })
    }
}

impl fmt::Debug for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Faults {}
