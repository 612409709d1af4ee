//! What the paths that `tonic-issues-build` generates are made of.
//!
//! Users check generated code in, so every item here has to stay as earlier releases used it. The
//! types of those releases are neither `Clone` nor `Debug`, which is why nothing is derived.

use std::fmt;

use super::{Path, Segment};

/// The path of a field below `parent`, which remembers how JSON spells it.
pub fn field(parent: &Path, name: &str, json_name: &str) -> Path {
    parent.join_field(name, json_name)
}

/// The path of a repeated field.
pub struct List<T>(Path, fn(Path) -> T);

/// The path of a map.
pub struct Map<T>(Path, fn(Path) -> T);

impl<T> List<T> {
    #[doc(hidden)]
    pub fn new(path: Path, item: fn(Path) -> T) -> Self {
        Self(path, item)
    }

    /// The item at this position, from 0.
    pub fn at(&self, index: usize) -> T {
        self.1(self.0.clone().join(index))
    }
}

impl<T> Map<T> {
    #[doc(hidden)]
    pub fn new(path: Path, value: fn(Path) -> T) -> Self {
        Self(path, value)
    }

    /// The value with this key.
    pub fn at(&self, key: impl fmt::Display) -> T {
        self.1(self.0.clone().join(Segment::Key(key.to_string())))
    }
}

macro_rules! impl_path_traits {
    ($collection:ident) => {
        impl<T> Clone for $collection<T> {
            fn clone(&self) -> Self {
                Self(self.0.clone(), self.1)
            }
        }

        impl<T> fmt::Debug for $collection<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($collection)).field(&self.0).finish()
            }
        }

        impl<T> fmt::Display for $collection<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(&self.0, f)
            }
        }

        impl<T> From<$collection<T>> for Path {
            fn from(collection: $collection<T>) -> Self {
                collection.0
            }
        }

        impl<T> From<&$collection<T>> for Path {
            fn from(collection: &$collection<T>) -> Self {
                collection.0.clone()
            }
        }
    };
}

impl_path_traits!(List);
impl_path_traits!(Map);
