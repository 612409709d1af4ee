use std::fmt;

use serde::{Deserialize, Serialize};

/// Who refused a call. Layers sort by rank: `Http` outranks `Contract`, which outranks `Domain`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Layer {
    /// Transport, auth, routing, or a handler that answers by status.
    Http,
    /// The request breaks its schema.
    Contract,
    /// Business rules refused a well-formed request.
    Domain,
}

impl Layer {
    pub(crate) const ALL: [Self; 3] = [Self::Http, Self::Contract, Self::Domain];

    /// The name used in JSON: `http`, `contract` or `domain`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Http => "http",
            Self::Contract => "contract",
            Self::Domain => "domain",
        }
    }

    /// The HTTP status of all the layer's codes. Each `http` code has its own.
    pub(crate) const fn status(self) -> Option<u16> {
        match self {
            Self::Http => None,
            Self::Contract => Some(400),
            Self::Domain => Some(422),
        }
    }
}

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// Marks a code or an issue of [`Layer::Http`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Http {}

/// Marks a code or an issue of [`Layer::Contract`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Contract {}

/// Marks a code or an issue of [`Layer::Domain`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Domain {}
