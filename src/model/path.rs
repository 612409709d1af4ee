use std::{
    cmp::Ordering,
    fmt::{self, Write},
    hash::{Hash, Hasher},
};

use serde::{Deserialize, Serialize};

/// Builds a [`Path`] from keys and indices.
///
/// ```
/// let line = 1;
/// let path = tonic_issues::path!["invoice", "lines", line, "quantity"];
/// assert_eq!(path.pointer(), "/invoice/lines/1/quantity");
/// ```
#[macro_export]
macro_rules! path {
    ($($segment:expr),* $(,)?) => {
        $crate::Path::from(::std::vec![$($crate::Segment::from($segment)),*])
    };
}

/// One step of a [`Path`].
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(untagged, expecting = "a path segment: a string, or an index from 0")]
#[non_exhaustive]
pub enum Segment {
    /// A field name, a map key or a URL segment.
    Key(String),
    /// A position in a list, from 0.
    Index(u32),
}

impl Segment {
    /// The key, unless this is an index.
    pub fn as_key(&self) -> Option<&str> {
        match self {
            Self::Key(key) => Some(key),
            Self::Index(_) => None,
        }
    }

    /// The index, unless this is a key.
    pub fn as_index(&self) -> Option<u32> {
        match self {
            Self::Key(_) => None,
            Self::Index(index) => Some(*index),
        }
    }
}

impl fmt::Display for Segment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Key(key) => key.fmt(f),
            Self::Index(index) => index.fmt(f),
        }
    }
}

macro_rules! keys {
    ($($text:ty),*) => {$(
        impl From<$text> for Segment {
            fn from(key: $text) -> Self {
                Self::Key(key.into())
            }
        }
    )*};
}
keys!(&str, String, &String);

macro_rules! indices {
    ($($integer:ty),*) => {$(
        /// A number that no list can have as an index, such as -1, becomes a key.
        impl From<$integer> for Segment {
            fn from(index: $integer) -> Self {
                u32::try_from(index).map_or_else(|_| Self::Key(index.to_string()), Self::Index)
            }
        }
    )*};
}
indices!(usize, u32, u64, i32, i64);

/// Where an issue is: keys and indices, starting at the request message. See [`path!`](crate::path!).
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Path(Vec<Segment>, #[serde(skip)] InJson);

/// The same path in JSON names, if it was generated and they differ. It is no part of the path's value.
#[derive(Clone, Default, Eq)]
struct InJson(Option<Box<Path>>);

impl PartialEq for InJson {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl PartialOrd for InJson {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for InJson {
    fn cmp(&self, _: &Self) -> Ordering {
        Ordering::Equal
    }
}

impl Hash for InJson {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl fmt::Debug for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Path").field(&self.0).finish()
    }
}

impl Path {
    /// The steps, outermost first.
    pub fn segments(&self) -> &[Segment] {
        &self.0
    }

    /// Whether this names the request as a whole.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The path one step further down.
    #[must_use]
    pub fn join(mut self, segment: impl Into<Segment>) -> Self {
        let segment = segment.into();
        if let Some(in_json) = &mut self.1.0 {
            in_json.0.push(segment.clone());
        }
        self.0.push(segment);
        self
    }

    pub(super) fn join_field(&self, name: &str, json_name: &str) -> Self {
        let in_json = self.1.0.as_deref().or((name != json_name).then_some(self));
        let joined = |path: &Self, key: &str| -> Vec<_> {
            path.0.iter().cloned().chain([key.into()]).collect()
        };
        Self(
            joined(self, name),
            InJson(in_json.map(|path| Self::from(joined(path, json_name)).into())),
        )
    }

    /// The path in JSON names, if it was generated. One that was written by hand has one spelling.
    pub(super) fn in_json(&self) -> &Self {
        self.1.0.as_deref().unwrap_or(self)
    }

    /// Whether the two name the same place, in whichever spellings of theirs.
    pub(super) fn is_at(&self, other: &Self) -> bool {
        self == other || self.1.0.as_deref() == Some(other) || other.1.0.as_deref() == Some(self)
    }

    /// The path as an RFC 6901 JSON pointer, which is also how it displays.
    pub fn pointer(&self) -> String {
        let mut pointer = String::with_capacity(12 * self.0.len());
        // Writing to a string cannot fail.
        let _ = self.write_pointer(&mut pointer);
        pointer
    }

    fn write_pointer(&self, out: &mut impl Write) -> fmt::Result {
        for segment in &self.0 {
            out.write_char('/')?;
            match segment {
                Segment::Key(key) if key.bytes().any(|byte| matches!(byte, b'~' | b'/')) => {
                    out.write_str(&key.replace('~', "~0").replace('/', "~1"))?;
                }
                Segment::Key(key) => out.write_str(key)?,
                Segment::Index(index) => write!(out, "{index}")?,
            }
        }
        Ok(())
    }

    pub(crate) fn segments_mut(&mut self) -> &mut Vec<Segment> {
        self.1.0 = None;
        &mut self.0
    }

    pub(crate) fn starts_with(&self, prefix: &Path) -> bool {
        self.0.starts_with(&prefix.0)
    }

    pub(crate) fn prepend(&mut self, prefix: &Path) {
        self.segments_mut().splice(..0, prefix.0.iter().cloned());
    }

    pub(crate) fn last_key(&self) -> Option<&str> {
        self.0.iter().rev().find_map(Segment::as_key)
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_pointer(f)
    }
}

impl From<Vec<Segment>> for Path {
    fn from(segments: Vec<Segment>) -> Self {
        Self(segments, InJson(None))
    }
}

macro_rules! one_key {
    ($($text:ty),*) => {$(
        /// A path of one key. The text is not split.
        impl From<$text> for Path {
            fn from(key: $text) -> Self {
                Self::from([key])
            }
        }
    )*};
}
one_key!(&str, String, &String);

impl<S: Into<Segment>, const N: usize> From<[S; N]> for Path {
    fn from(segments: [S; N]) -> Self {
        segments.into_iter().collect()
    }
}

impl From<&Path> for Path {
    fn from(path: &Path) -> Self {
        path.clone()
    }
}

impl<S: Into<Segment>> FromIterator<S> for Path {
    fn from_iter<I: IntoIterator<Item = S>>(segments: I) -> Self {
        Vec::from_iter(segments.into_iter().map(Into::into)).into()
    }
}
