//! What the paths that `tonic-issues-build` generates are made of.

use std::fmt;

use super::{Path, Segment};

/// The path of a field below `parent`, which remembers how JSON spells it.
pub fn field(parent: &Path, name: &str, json_name: &str) -> Path {
    parent.join_field(name, json_name)
}

/// The path of a repeated field.
#[derive(Debug)]
pub struct List<T>(Path, fn(Path) -> T);

/// The path of a map.
#[derive(Debug)]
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

impl<T> From<List<T>> for Path {
    fn from(list: List<T>) -> Self {
        list.0
    }
}

impl<T> From<Map<T>> for Path {
    fn from(map: Map<T>) -> Self {
        map.0
    }
}
