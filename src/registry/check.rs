//! Compares a registry with the lock file of an earlier release.

use std::fmt;

use super::{
    Entry, Registry, RegistryError, advice,
    lock::{self, Locked},
};
use crate::model::text;

/// What [`Registry::check`] found. It displays as one line for each finding.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Compatibility {
    breaking: Vec<String>,
    warnings: Vec<String>,
}

impl Compatibility {
    /// Whether clients of the earlier release keep working.
    pub fn is_compatible(&self) -> bool {
        self.breaking.is_empty()
    }

    /// The breaking changes, each with its code and its remedy.
    pub fn breaking(&self) -> &[String] {
        &self.breaking
    }

    /// New codes that are better not released, each with the code to use instead.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for Compatibility {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (label, lines) in [("breaking", &self.breaking), ("warning", &self.warnings)] {
            for line in lines {
                writeln!(f, "{label}: {}", text::one_line(line))?;
            }
        }
        Ok(())
    }
}

impl Registry {
    /// Compares these codes with a [`lock`](Self::lock) file.
    ///
    /// # Errors
    ///
    /// If the text is not a lock file, or is one of a later version.
    pub fn check(&self, lock_file: &str) -> Result<Compatibility, RegistryError> {
        let locked = lock::read(lock_file)?;
        let is_locked = |entry: &Entry| {
            (locked.iter()).any(|old| old.layer == entry.layer && old.name == entry.name)
        };
        let added: Vec<_> =
            (self.entries()).filter(|entry| !entry.is_built_in() && !is_locked(entry)).collect();

        let mut found = Compatibility::default();
        for old in &locked {
            match self.get(old.layer, &old.name) {
                Some(entry) => found.breaking.extend(changes(old, entry)),
                None => found.breaking.push(removal(old, &added)),
            }
        }
        for entry in added {
            found.warnings.extend(advice::against(entry, self));
        }
        Ok(found)
    }
}

fn changes(old: &Locked, entry: &Entry) -> Vec<String> {
    let new = Locked::from(entry);
    let mut compared = vec![
        ("status", old.status.to_string(), new.status.to_string()),
        ("gRPC code", old.grpc.clone(), new.grpc),
        ("attach_path", old.attach_path.to_string(), new.attach_path.to_string()),
    ];
    // Writing down a meaning for the first time changes none.
    if !words(&old.meaning).is_empty() {
        let quoted = |meaning| format!("\"{}\"", words(meaning));
        compared.push(("meaning", quoted(&old.meaning), quoted(&new.meaning)));
    }
    let changed = compared.into_iter().filter(|(_, old, new)| old != new);
    changed
        .map(|(what, old, new)| {
            format!(
                "{entry} changed its {what} from {old} to {new}: restore it, and make a new code"
            )
        })
        .collect()
}

fn removal(old: &Locked, added: &[&Entry]) -> String {
    let code = format!("the {} code `{}`", old.layer, old.name);
    if let Some(moved) = added.iter().find(|entry| entry.name == old.name) {
        return format!(
            "{code} changed its layer to {}: restore it, and make a new code",
            moved.layer
        );
    }
    let meaning = words(&old.meaning);
    let renamed = added.iter().find(|new| !meaning.is_empty() && words(&new.meaning) == meaning);
    let what = renamed.map_or("removed".into(), |new| format!("renamed to `{}`", new.name));
    format!("{code} was {what}: keep it, deprecate it, and name its replacement in replaced_by")
}

/// Text with its spacing evened out, since rewrapping a line changes no meaning.
fn words(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
