//! What is known of an issue that the library raised, beside what its JSON says.

use std::borrow::Cow;

use serde_json::Value;

use super::Path;

/// Why an issue was raised. It is never encoded: the layer words the issue from it.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Grounds {
    /// The id of the broken rule, if it is a rule that was broken.
    pub rule: Option<Cow<'static, str>>,
    /// The key of its sentence in a catalogue. A rule with a message of its own has none.
    pub sentence: Option<Cow<'static, str>>,
    /// What `explain` adds to the meta. A null takes a key away.
    pub facts: Vec<(&'static str, Value)>,
    /// The sentence is used even without `explain`.
    pub is_always_explained: bool,
    /// The path's last key is a guess. If the request lacks it, the first of these that it has takes
    /// the key's place, and with none the key is dropped.
    pub other_places: Vec<Path>,
    /// The message that was validated, and how many of the path's last steps are within it.
    pub root: Option<(String, usize)>,
    /// `validate` has spelled the path in JSON names, so a prefix is to be spelled so too.
    pub has_json_names: bool,
}

/// The language that an issue's detail was put into.
#[derive(Debug, Clone)]
pub(crate) struct Translation {
    pub language: String,
    /// The detail in English, where Google's model is to have both.
    pub english: Option<String>,
}
