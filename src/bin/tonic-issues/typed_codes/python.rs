use heck::ToUpperCamelCase;

use super::{
    Codes, LAYERS, Method,
    meta::{self, Key, Type},
};

const HEAD: &str = r#""""Written by `tonic-issues codes python`."""

from __future__ import annotations

from enum import Enum
from typing import TYPE_CHECKING, Any, Literal, TypedDict, overload

from tonic_issues import Issue

if TYPE_CHECKING:
    from typing_extensions import NotRequired
"#;

const META_OF: &str = r#"def meta_of(issue: Issue, code: HttpCode | ContractCode | DomainCode) -> Any:
    """The issue's meta, typed, if the issue has this code."""
    return issue.meta if type(code).of(issue) is code else None
"#;

impl Codes {
    pub fn python(&self) -> String {
        let class = |(layer, name)| {
            let members = self.lines(layer, |code| {
                let constant = code.name.to_ascii_uppercase();
                format!("    # {}\n    {constant} = \"{}\"\n", code.comment(), code.name)
            });
            let doc =
                "None for an issue of another layer, and for a code that is newer than this file.";
            format!(
                "\n\nclass {name}(str, Enum):\n{members}{}",
                finder(name, doc, &format!("(\"{layer}\", it.value)"))
            )
        };
        let (mut metas, mut overloads) = (String::new(), String::new());
        for (layer, enumeration) in LAYERS {
            for (code, keys) in meta::of(layer) {
                let name = format!("{}Meta", code.to_upper_camel_case());
                metas += &format!(
                    "\n\nclass {name}(TypedDict):\n{}",
                    keys.iter().map(member).collect::<String>()
                );
                overloads += &format!(
                    "@overload\ndef meta_of(issue: Issue, code: Literal[{enumeration}.{}]) -> {name} | None: ...\n",
                    code.to_ascii_uppercase()
                );
            }
        }
        let methods: String = self.methods.iter().map(|method| self.method_class(method)).collect();
        format!("{HEAD}{}{metas}\n\n{overloads}{META_OF}{methods}", LAYERS.map(class).concat())
    }

    fn method_class(&self, method: &Method) -> String {
        let short = |method: &Method| {
            let mut parts = method.name.rsplit('.');
            let (own, service) = (parts.next(), parts.next());
            [service, own].into_iter().flatten().collect::<String>()
        };
        let name = match self.methods.iter().filter(|other| short(other) == short(method)).count() {
            1 => format!("{}Code", short(method)),
            _ => format!("{}Code", method.name.to_upper_camel_case()),
        };
        let member = |(layer, code): &(_, String)| {
            let is_shared = method.codes.iter().filter(|(_, other)| other == code).count() > 1;
            let constant = if is_shared { format!("{layer}_{code}") } else { code.clone() };
            format!("    {} = (\"{layer}\", \"{code}\")\n", constant.to_ascii_uppercase())
        };
        format!(
            "\n\nclass {name}(Enum):\n    \"\"\"What {} can fail with.\"\"\"\n\n{}{}",
            method.name,
            method.codes.iter().map(member).collect::<String>(),
            finder(&name, "None for a code that the method does not declare.", "it.value"),
        )
    }
}

/// The method `of`, which finds the member whose `key` is an issue's layer and code.
fn finder(class: &str, doc: &str, key: &str) -> String {
    format!(
        "\n    @classmethod\n    def of(cls, issue: Issue) -> {class} | None:\n        \"\"\"{doc}\"\"\"\n        \
         return next((it for it in cls if (issue.layer, issue.code) == {key}), None)\n"
    )
}

fn member((key, kind): &Key) -> String {
    let kind = match kind {
        Type::Text => "str",
        Type::Texts => "list[str]",
        Type::Count => "int",
        Type::Bound => "float | str",
        Type::Flag => "bool",
        Type::Any => "object",
    };
    match key.strip_suffix('?') {
        Some(key) => format!("    {key}: NotRequired[{kind}]\n"),
        None => format!("    {key}: {kind}\n"),
    }
}
