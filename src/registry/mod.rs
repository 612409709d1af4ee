//! An API's codes: what is declared, and how it is locked and documented.

mod advice;
mod check;
#[cfg(any(feature = "server", feature = "build"))]
pub(crate) mod declared;
mod entry;
mod lock;
mod reference;

use std::collections::BTreeMap;

pub use check::Compatibility;
pub(crate) use entry::Entry;
pub(crate) use reference::escape;

use crate::model::{Code, Layer, built_in_codes};

/// Every code that an API can answer with: the built-in ones and its own.
///
/// `Api::codes` gives a server's registry, with the codes that its protos declare.
///
/// ```
/// use tonic_issues::{Code, Http, Registry};
///
/// const SOLD_OUT: Code<Http> = Code::http("sold_out", 409).meaning("No stock is left.");
///
/// let released = Registry::new().with(SOLD_OUT)?.lock();
/// let verdict = Registry::new().check(&released)?;
/// assert!(verdict.breaking()[0].contains("sold_out"));
/// # Ok::<(), tonic_issues::RegistryError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Registry {
    layers: BTreeMap<Layer, BTreeMap<String, Entry>>,
}

/// A code that cannot be registered, or a lock file that cannot be read.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct RegistryError(pub(crate) String);

impl Registry {
    /// The built-in codes alone.
    pub fn new() -> Self {
        let codes = |layer| {
            let entries = built_in_codes(layer).iter().map(Entry::from);
            (layer, entries.map(|entry| (entry.name.clone(), entry)).collect())
        };
        Self { layers: Layer::ALL.into_iter().map(codes).collect() }
    }

    /// Adds a code. Adding the very same one again does no harm.
    ///
    /// # Errors
    ///
    /// If the layer has a different code of that name.
    pub fn with<L>(mut self, code: Code<L>) -> Result<Self, RegistryError> {
        self.insert(Entry::from(&code.spec))?;
        Ok(self)
    }

    /// Whether the layer has a code of this name. An upstream can make up others, so ask this before
    /// a code becomes a metric's label.
    pub fn contains(&self, layer: Layer, name: &str) -> bool {
        self.get(layer, name).is_some()
    }

    pub(crate) fn insert(&mut self, entry: Entry) -> Result<(), RegistryError> {
        match self.get(entry.layer, &entry.name) {
            Some(known) if *known == entry => Ok(()),
            Some(known) if known.is_built_in() => Err(RegistryError(format!(
                "{entry} is built in: use it as it is, or choose another name"
            ))),
            Some(_) => Err(RegistryError(format!(
                "{entry} is declared twice, in different ways: keep one, or rename the other"
            ))),
            None => {
                let layer = self.layers.entry(entry.layer).or_default();
                layer.insert(entry.name.clone(), entry);
                Ok(())
            }
        }
    }

    pub(crate) fn get(&self, layer: Layer, name: &str) -> Option<&Entry> {
        self.layers.get(&layer)?.get(name)
    }

    /// All codes, by layer and then by name.
    pub(crate) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.layers.values().flat_map(BTreeMap::values)
    }

    /// Finds `domain.forbidden`, or `forbidden` in the highest layer that has it.
    pub(crate) fn resolve(&self, reference: &str) -> Option<&Entry> {
        Layer::ALL.into_iter().find_map(|layer| match reference.split_once('.') {
            Some((named, name)) if named == layer.as_str() => self.get(layer, name),
            Some(_) => None,
            None => self.get(layer, reference),
        })
    }

    /// Checks what can only be checked once every code is in.
    pub(crate) fn verify(&self) -> Result<(), RegistryError> {
        for entry in self.entries() {
            if let Some(heir) = &entry.replaced_by
                && self.resolve(heir).is_none_or(|found| found == entry)
            {
                return Err(RegistryError(format!(
                    "{entry} is replaced by `{heir}`, and no other code has that name"
                )));
            }
        }
        Ok(())
    }
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}
