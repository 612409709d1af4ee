//! An API's codes as source for clients, so that a misspelt code or a missing case is a type error.

mod meta;
mod python;
mod typescript;

use serde::Deserialize;
use tonic_issues::{Api, Layer};

use super::Error;

const LAYERS: [(Layer, &str); 3] =
    [(Layer::Http, "HttpCode"), (Layer::Contract, "ContractCode"), (Layer::Domain, "DomainCode")];

#[derive(Deserialize)]
pub(super) struct Codes {
    /// As the lock file has them.
    codes: Vec<Code>,
    #[serde(skip)]
    methods: Vec<Method>,
}

#[derive(Deserialize)]
struct Code {
    layer: Layer,
    name: String,
    meaning: String,
    #[serde(default)]
    deprecated: bool,
}

struct Method {
    /// `package.Service.Method`.
    name: String,
    codes: Vec<(Layer, String)>,
}

impl Code {
    /// One line, since a line break would end the comment.
    fn comment(&self) -> String {
        let words = self
            .meaning
            .split(|c: char| c.is_whitespace() || c.is_control())
            .filter(|word| !word.is_empty());
        self.deprecated
            .then_some("Deprecated.")
            .into_iter()
            .chain(words)
            .collect::<Vec<_>>()
            .join(" ")
    }
}

impl Codes {
    pub fn of(api: &Api) -> Result<Self, Error> {
        let method = |method: tonic_issues::Method<'_>| Method {
            name: method.path().trim_start_matches('/').replace('/', "."),
            codes: method.codes().map(|(layer, name)| (layer, name.to_owned())).collect(),
        };
        Ok(Self {
            methods: api.methods().map(method).collect(),
            ..serde_json::from_str(&api.codes().lock())?
        })
    }

    fn lines(&self, layer: Layer, line: impl Fn(&Code) -> String) -> String {
        self.codes.iter().filter(|code| code.layer == layer).map(line).collect()
    }
}
