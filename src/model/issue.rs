use std::{borrow::Cow, fmt};

use serde::{Deserialize, Deserializer, Serialize, Serializer, ser::SerializeStruct};
use serde_json::{Map, Value};

use super::{
    CodeName, Grounds, Layer, Path, Spec, Translation,
    meta::{self, Meta},
    text,
};

/// One thing that is wrong with a call, as read from an [`Envelope`](crate::Envelope).
///
/// To raise one, start from a [`Code`](crate::Code).
#[derive(Debug, Clone)]
pub struct Issue {
    /// `None` for an issue that was deserialized without its envelope.
    pub(crate) layer: Option<Layer>,
    pub(crate) code: Cow<'static, str>,
    pub(crate) detail: Cow<'static, str>,
    pub(crate) path: Path,
    pub(crate) meta: Meta,
    /// The detail is the code's own, so a translation may replace it.
    pub(crate) default_detail: bool,
    /// The path is, or is to become, the URL's.
    pub(crate) url_path: bool,
    pub(crate) grounds: Option<Box<Grounds>>,
    pub(crate) translation: Option<Box<Translation>>,
}

impl Issue {
    pub(crate) fn new(spec: &Spec) -> Self {
        let from_name = || text::detail_from_name(spec.layer, spec.name).into();
        Self {
            layer: Some(spec.layer),
            default_detail: true,
            url_path: spec.attach_path,
            ..Self::bare(spec.name.into(), spec.detail.map_or_else(from_name, Cow::Borrowed))
        }
    }

    pub(crate) fn bare(code: Cow<'static, str>, detail: Cow<'static, str>) -> Self {
        Self {
            layer: None,
            code,
            detail,
            path: Path::default(),
            meta: Meta::new(),
            default_detail: false,
            url_path: false,
            grounds: None,
            translation: None,
        }
    }

    /// The stable snake_case name to branch on.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// Whether this is that code. A [`Code`](crate::Code) has to be of the envelope's layer too.
    ///
    /// ```
    /// # use tonic_issues::{Envelope, domain, http};
    /// let envelope = Envelope::from(domain::FORBIDDEN.at("discount"));
    /// assert!(envelope.first().is(domain::FORBIDDEN));
    /// assert!(!envelope.first().is(http::FORBIDDEN));
    /// ```
    pub fn is(&self, code: impl CodeName) -> bool {
        Layer::ALL.into_iter().any(|layer| {
            self.layer.is_none_or(|own| own == layer) && code.matches(layer, &self.code)
        })
    }

    /// Text for people. It may be reworded or translated, so do not branch on it.
    pub fn detail(&self) -> &str {
        &self.detail
    }

    /// Where the fault is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path as an RFC 6901 JSON pointer.
    pub fn pointer(&self) -> String {
        self.path.pointer()
    }

    /// Facts about the fault, sorted by key.
    pub fn meta(&self) -> &Map<String, Value> {
        &self.meta
    }

    pub(crate) fn set_detail(&mut self, detail: impl Into<Cow<'static, str>>) {
        self.detail = detail.into();
        self.default_detail = false;
    }

    /// The detail for logs and for `grpc-message`, which stay English.
    pub(crate) fn english(&self) -> &str {
        self.translation.as_ref().and_then(|it| it.english.as_deref()).unwrap_or(&self.detail)
    }

    /// Such an issue has a built-in code, with that code's own detail or its rule's.
    pub(crate) fn is_of_a_rule(&self) -> bool {
        self.grounds.as_ref().is_some_and(|grounds| grounds.rule.is_some())
    }

    /// Whether `meta.actual` would be the refused value. For other codes it is a type or a length.
    pub(crate) fn is_about_a_value(&self) -> bool {
        ["value_invalid", "number_too_small", "number_too_large"].contains(&self.code())
    }

    /// Notes a fact that only `explain` shows.
    pub(crate) fn note(&mut self, key: &'static str, mut value: Value) {
        super::meta::normalize_value(&mut value, 0);
        self.grounds.get_or_insert_default().facts.push((key, value));
    }

    /// Forgets the path, with all that `meta` says of the value there.
    pub(crate) fn forget_place(&mut self) {
        self.path = Path::default();
        self.meta.retain(|key, _| {
            !["actual", "allowed", "field", "for_key", "message_index", "suggestion"]
                .contains(&key.as_str())
        });
    }

    pub(crate) fn move_under(&mut self, prefix: &Path) {
        if prefix.is_empty() {
            return;
        }
        if self.grounds.as_ref().is_some_and(|grounds| grounds.has_json_names) {
            self.path.prepend(prefix.in_json());
        } else {
            self.path.prepend(prefix);
        }
        self.url_path = false;
    }
}

/// Issues are equal when their JSON is.
impl PartialEq for Issue {
    fn eq(&self, other: &Self) -> bool {
        (&self.code, &self.detail, &self.path, &self.meta)
            == (&other.code, &other.detail, &other.path, &other.meta)
    }
}

impl Eq for Issue {}

/// One line: `/invoice/number: Required (field_missing)`.
impl fmt::Display for Issue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(f, "{}: ", text::one_line(&self.pointer()))?;
        }
        let (detail, code) = (text::one_line(&self.detail), text::one_line(&self.code));
        write!(f, "{detail} ({code})")
    }
}

impl Serialize for Issue {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut issue = serializer.serialize_struct("Issue", 5)?;
        issue.serialize_field("code", &self.code)?;
        issue.serialize_field("detail", &self.detail)?;
        issue.serialize_field("path", &self.path)?;
        issue.serialize_field("pointer", &format_args!("{}", self.path))?;
        issue.serialize_field("meta", &self.meta)?;
        issue.end()
    }
}

impl<'de> Deserialize<'de> for Issue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        /// The pointer follows from the path, so it is not read.
        #[derive(Deserialize)]
        #[serde(rename = "Issue")]
        struct Document {
            code: String,
            detail: String,
            #[serde(default)]
            path: Path,
            #[serde(default)]
            meta: Meta,
        }

        let mut document = Document::deserialize(deserializer)?;
        meta::normalize(&mut document.meta);
        Ok(Self {
            path: document.path,
            meta: document.meta,
            ..Self::bare(document.code.into(), document.detail.into())
        })
    }
}
