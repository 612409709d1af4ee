//! The builder's settings for what an issue says.

use super::{builder::ApiBuilder, compiled::Api};
use crate::messages::{self, Subjects};

impl ApiBuilder {
    /// Makes each issue say what to do: "Must be at least 8 characters", and not "Too short". Its
    /// meta then has the rule's id and facts, and a near name for a slip. Off by default.
    pub fn explain(mut self, on: bool) -> Self {
        self.schema.explains = on;
        self
    }

    /// Offers a bundled language, chosen by `accept-language`, or with `*` all of them: `ar`, `de`,
    /// `es`, `fr`, `it`, `ja`, `ko`, `nl`, `pl`, `pt`, `ru`, `sv` and `zh`. Each call adds one.
    ///
    /// Without the feature `languages`, [`build`](Self::build) fails.
    pub fn language(mut self, tag: impl Into<String>) -> Self {
        self.messages.bundled.push(tag.into());
        self
    }

    /// Adds your own texts in one language, chosen by `accept-language`. They win over bundled ones.
    ///
    /// ```
    /// let swedish = r#"
    ///     version = 2
    ///     [rules]
    ///     "string.min_len" = { one = "Minst ett tecken", other = "Minst {min} tecken" }
    /// "#;
    /// tonic_issues::ApiBuilder::default().translation("sv", swedish).build()?;
    /// # Ok::<(), tonic_issues::BuildError>(())
    /// ```
    pub fn translation(mut self, language: impl Into<String>, toml: impl Into<String>) -> Self {
        self.messages.translations.push((language.into(), toml.into()));
        self
    }

    /// Shows a refused value in `meta.actual`. On by default. Even then nothing is shown of a field
    /// that is `INPUT_ONLY` or `debug_redact`, or has a name such as `password` or `api_key`.
    pub fn echo_values(mut self, on: bool) -> Self {
        self.schema.echoes_values = on;
        self
    }

    /// The `domain` of `google.rpc.ErrorInfo`, such as `billing.example.com`. Its `metadata` then
    /// has the first issue's strings, numbers and booleans.
    pub fn error_domain(mut self, domain: impl Into<String>) -> Self {
        self.settings.error_domain = Some(domain.into());
        self
    }

    /// Where the page of [`Registry::to_markdown`](crate::Registry::to_markdown) is published. Each
    /// code then links to its section, as `google.rpc.Help` and as the `type` of a problem. In a URL
    /// with `{code}`, that and any `{layer}` are filled in instead.
    pub fn code_docs(mut self, url: impl Into<String>) -> Self {
        self.settings.code_docs = Some(url.into());
        self
    }
}

impl Api {
    /// A translation file to fill in, with this API's own codes and rules, for
    /// [`ApiBuilder::translation`]. `None` if `language` is no language tag.
    pub fn translation_template(&self, language: &str) -> Option<String> {
        messages::template(&Subjects::new(self.schema(), self.rules(), self.codes()), language)
    }

    /// The page of a registered code.
    pub(crate) fn link_to(&self, layer: crate::Layer, code: &str) -> Option<String> {
        let url = self.settings().code_docs.as_ref()?;
        self.codes().get(layer, code)?;
        Some(match url.contains("{code}") {
            true => url.replace("{layer}", layer.as_str()).replace("{code}", code),
            false => format!("{url}#{layer}{code}"),
        })
    }
}
