//! Remembers what has been warned of, so that each warning is given once.

use std::{
    collections::HashSet,
    sync::{Mutex, PoisonError},
};

/// An upstream can invent codes without end, so only this many of a kind are warned of.
const MAX_WARNINGS: usize = 1024;

#[derive(Default)]
pub(crate) struct Warnings {
    /// What a setting would change, for each method.
    pub advice: Seen,
    pub codes: Seen,
    pub methods: Seen,
    pub paths: Seen,
}

#[derive(Default)]
pub(crate) struct Seen(Mutex<HashSet<String>>);

impl Seen {
    pub fn is_first(&self, name: &str) -> bool {
        let mut seen = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        seen.len() < MAX_WARNINGS && !seen.contains(name) && seen.insert(name.to_owned())
    }
}
