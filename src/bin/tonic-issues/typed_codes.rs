//! An API's codes as source for clients, so that a misspelt code or a missing case is a type error.

use serde::Deserialize;
use tonic_issues::{Layer, Registry};

use super::Error;

const LAYERS: [(Layer, &str); 3] =
    [(Layer::Http, "HttpCode"), (Layer::Contract, "ContractCode"), (Layer::Domain, "DomainCode")];

/// What the lock file has.
#[derive(Deserialize)]
pub(super) struct Codes {
    codes: Vec<Code>,
}

#[derive(Deserialize)]
struct Code {
    layer: Layer,
    name: String,
    meaning: String,
    #[serde(default)]
    deprecated: bool,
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
    pub fn of(registry: &Registry) -> Result<Self, Error> {
        Ok(serde_json::from_str(&registry.lock())?)
    }

    fn lines(&self, layer: Layer, line: impl Fn(&Code) -> String) -> String {
        self.codes.iter().filter(|code| code.layer == layer).map(line).collect()
    }

    pub fn typescript(&self) -> String {
        let union = |(layer, name)| {
            let cases = self
                .lines(layer, |code| format!("\n  // {}\n  | \"{}\"", code.comment(), code.name));
            format!("export type {name} ={cases};\n\n")
        };
        format!(
            "// Written by `tonic-issues codes typescript`.\n\n{}\
             /** For `readEnvelope<Codes>`, `fromError<Codes>` and `Envelope<Codes>`. */\n\
             export type Codes = {{ http: HttpCode; contract: ContractCode; domain: DomainCode }};\n",
            LAYERS.map(union).concat()
        )
    }

    pub fn python(&self) -> String {
        let class = |(layer, name)| {
            let members = self.lines(layer, |code| {
                format!(
                    "    # {}\n    {} = \"{}\"\n",
                    code.comment(),
                    code.name.to_ascii_uppercase(),
                    code.name
                )
            });
            format!(
                "\n\nclass {name}(str, Enum):\n{members}\n    \
                 @classmethod\n    \
                 def of(cls, issue: Issue) -> \"{name} | None\":\n        \
                 \"\"\"None for an issue of another layer, and for a code that is newer than this file.\"\"\"\n        \
                 return next((it for it in cls if (issue.layer, issue.code) == (\"{layer}\", it.value)), None)\n"
            )
        };
        format!(
            "\"\"\"Written by `tonic-issues codes python`.\"\"\"\n\nfrom enum import Enum\n\nfrom tonic_issues import Issue\n{}",
            LAYERS.map(class).concat()
        )
    }
}
