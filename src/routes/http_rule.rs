//! `google.api.http`, as it is declared.

use prost_reflect::MethodDescriptor;

pub(super) fn of(method: &MethodDescriptor) -> Result<Option<HttpRule>, String> {
    #[derive(prost::Message)]
    struct MethodOptions {
        #[prost(message, optional, tag = "72295728")]
        http: Option<HttpRule>,
    }
    let options = method.options().transcode_to::<MethodOptions>();
    Ok(options.map_err(|error| format!("google.api.http cannot be read: {error}"))?.http)
}

/// `google.api.HttpRule`, by its public numbers and names.
#[derive(Clone, prost::Message, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct HttpRule {
    #[prost(string, tag = "1")]
    pub selector: String,
    #[prost(string, optional, tag = "2")]
    get: Option<String>,
    #[prost(string, optional, tag = "3")]
    put: Option<String>,
    #[prost(string, optional, tag = "4")]
    post: Option<String>,
    #[prost(string, optional, tag = "5")]
    delete: Option<String>,
    #[prost(string, optional, tag = "6")]
    patch: Option<String>,
    #[prost(string, tag = "7")]
    pub body: String,
    #[prost(message, optional, tag = "8")]
    custom: Option<CustomPattern>,
    #[prost(message, repeated, tag = "11")]
    #[serde(alias = "additionalBindings")]
    pub additional_bindings: Vec<HttpRule>,
    #[prost(string, tag = "12")]
    #[serde(alias = "responseBody")]
    pub response_body: String,
}

#[derive(Clone, prost::Message, serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct CustomPattern {
    #[prost(string, tag = "1")]
    kind: String,
    #[prost(string, tag = "2")]
    path: String,
}

impl HttpRule {
    /// The rule of a method that has none of its own.
    pub fn unannotated(path: &str) -> Self {
        Self { post: Some(path.to_owned()), body: "*".into(), ..Self::default() }
    }

    pub fn selects(&self, method: &MethodDescriptor) -> bool {
        self.selector
            .split(',')
            .any(|name| name.trim().trim_start_matches('.') == method.full_name())
    }

    pub fn pattern(&self) -> Result<(Option<http::Method>, &str), String> {
        let standard = [
            ("GET", &self.get),
            ("PUT", &self.put),
            ("POST", &self.post),
            ("DELETE", &self.delete),
            ("PATCH", &self.patch),
        ];
        let mut patterns = (standard.into_iter())
            .filter_map(|(kind, path)| Some((kind, path.as_ref()?)))
            .chain(self.custom.as_ref().map(|custom| (custom.kind.as_str(), &custom.path)));
        let (kind, path) = patterns.next().ok_or("the HTTP rule names no method and path")?;
        if let Some((other, _)) = patterns.next() {
            return Err(format!(
                "the HTTP rule has both {kind} and {other}: put one in additional_bindings"
            ));
        }
        if kind == "*" {
            return Ok((None, path));
        }
        let method = kind.to_ascii_uppercase().parse();
        Ok((Some(method.map_err(|_| format!("`{kind}` is not an HTTP method"))?), path))
    }
}
