use std::fmt;

use crate::model::{Envelope, IntoMeta, Issue, Layer, Spec, built_in_code, meta, text};

/// A registered code. Unlike a `Code` it owns its text, which may come from descriptors.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Entry {
    pub layer: Layer,
    pub name: String,
    pub status: u16,
    pub grpc: tonic::Code,
    pub attach_path: bool,
    pub detail: Option<String>,
    pub meaning: String,
    pub when_to_use: String,
    pub deprecated: bool,
    pub replaced_by: Option<String>,
}

impl From<&Spec> for Entry {
    fn from(spec: &Spec) -> Self {
        Self {
            layer: spec.layer,
            name: spec.name.to_owned(),
            status: spec.status,
            grpc: spec.grpc,
            attach_path: spec.attach_path,
            detail: spec.detail.map(str::to_owned),
            meaning: spec.meaning.to_owned(),
            when_to_use: spec.when_to_use.to_owned(),
            deprecated: spec.deprecated,
            replaced_by: spec.replaced_by.map(str::to_owned),
        }
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} code `{}`", self.layer, self.name)
    }
}

impl Entry {
    pub fn is_built_in(&self) -> bool {
        built_in_code(self.layer, &self.name).is_some()
    }

    /// An answer that the code could give, for reference pages.
    pub fn example(&self) -> Envelope {
        let detail = self.detail.clone();
        let detail = detail.unwrap_or_else(|| text::detail_from_name(self.layer, &self.name));
        let mut issue = Issue {
            layer: Some(self.layer),
            path: match self.layer {
                Layer::Http if self.attach_path => crate::path!["items", "42"],
                Layer::Http => crate::path![],
                _ => crate::path!["item", "value"],
            },
            default_detail: true,
            url_path: self.attach_path,
            ..Issue::bare(self.name.clone().into(), detail.into())
        };
        for (key, value) in self.example_meta() {
            meta::insert(&mut issue.meta, key, value);
        }
        let mut envelope = Envelope::new(self.layer, issue, []);
        envelope.set_http_status(self.status);
        envelope.set_grpc_code(self.grpc);
        envelope
    }

    fn example_meta(&self) -> Vec<(&str, serde_json::Value)> {
        let field = || ("field", "value".into());
        let under = || vec![("min", 3.into()), ("actual", 1.into())];
        let over = || vec![("max", 20.into()), ("actual", 21.into())];
        let wrong = |expected: &str, actual: &str| {
            vec![field(), ("expected", expected.into()), ("actual", actual.into())]
        };
        match (self.layer, self.name.as_str()) {
            (Layer::Http, "internal_server_error") => {
                vec![("error_id", "7b1e6c52-93d4-4f0a-8a55-2c0f3d9e41b7".into())]
            }
            (Layer::Http, "content_too_large") => vec![("max", 4_194_304.into())],
            (Layer::Contract, name) => match name {
                "field_missing" | "value_null" => vec![field(), ("type", "string".into())],
                "field_unknown" => vec![field(), ("allowed", ["id", "name"].into_meta())],
                "type_invalid" => wrong("integer", "string"),
                "value_invalid" => wrong("email", "nope"),
                "string_too_short" | "number_too_small" => [under(), vec![field()]].concat(),
                "string_too_long" | "number_too_large" => [over(), vec![field()]].concat(),
                "array_too_small" => under(),
                "array_too_large" => over(),
                _ => vec![("depth", 65.into()), ("max", 64.into())],
            },
            (Layer::Domain, name @ ("min" | "max" | "gt" | "gte" | "lt" | "lte" | "eq" | "ne")) => {
                vec![(name, 3.into())]
            }
            (Layer::Domain, "length") => vec![("exact", 3.into())],
            (Layer::Domain, "in") => {
                vec![("min", 1.into()), ("max", 5.into()), ("max_exclusive", false.into())]
            }
            _ => Vec::new(),
        }
    }
}
