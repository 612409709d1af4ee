//! The lock file: the part of each code that clients depend on.

use serde::{Deserialize, Serialize};

use super::{Entry, Registry, RegistryError};
use crate::model::{Layer, grpc_name};

const VERSION: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Locked {
    pub layer: Layer,
    pub name: String,
    pub status: u16,
    pub grpc: String,
    pub attach_path: bool,
    pub meaning: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub deprecated: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replaced_by: Option<String>,
}

impl From<&Entry> for Locked {
    fn from(entry: &Entry) -> Self {
        Self {
            layer: entry.layer,
            name: entry.name.clone(),
            status: entry.status,
            grpc: grpc_name(entry.grpc).to_owned(),
            attach_path: entry.attach_path,
            meaning: entry.meaning.clone(),
            deprecated: entry.deprecated,
            replaced_by: entry.replaced_by.clone(),
        }
    }
}

impl Registry {
    /// The lock file, to commit and later [`check`](Self::check) against. It is versioned JSON,
    /// sorted, with a line for each code.
    pub fn lock(&self) -> String {
        let line = |entry| serde_json::to_string(&Locked::from(entry)).unwrap_or_default();
        let codes: Vec<_> = self.entries().map(line).collect();
        let codes = codes.join(",\n    ");
        format!("{{\n  \"version\": {VERSION},\n  \"codes\": [\n    {codes}\n  ]\n}}\n")
    }
}

pub(super) fn read(text: &str) -> Result<Vec<Locked>, RegistryError> {
    #[derive(Deserialize)]
    #[serde(expecting = "an object with a version")]
    struct Header {
        version: u64,
    }
    #[derive(Deserialize)]
    struct File {
        codes: Vec<Locked>,
    }

    let text = text.trim_start_matches('\u{feff}');
    let unreadable = |error| RegistryError(format!("not a lock file of codes: {error}"));
    match serde_json::from_str::<Header>(text).map_err(unreadable)?.version {
        VERSION => Ok(serde_json::from_str::<File>(text).map_err(unreadable)?.codes),
        other => Err(RegistryError(format!(
            "the lock file has version {other}, and this tonic-issues reads version {VERSION}: upgrade it"
        ))),
    }
}
