use std::{fmt, time::Duration};

use super::{
    compiled::{Api, Compiled},
    hooks::Hooks,
    memory::MemoryBudget,
    method_settings::{self, MethodSettings},
    passive::{self, Given},
    settings::Settings,
};
use crate::{
    messages::{self, Messages, Subjects},
    model::Code,
    registry::{Entry, Registry, declared},
    routes::{self, Routes},
    rules::{self, Engine},
    schema::{self, BuildError, Schema},
    wire::DECODER_DEPTH,
};

/// The settings that both protocols share. Those of REST alone are on `GatewayLayer`.
///
/// `ApiBuilder::default()` starts with no descriptors.
#[derive(Default)]
#[must_use]
pub struct ApiBuilder {
    descriptor_sets: Vec<Vec<u8>>,
    codes: Vec<Entry>,
    pub(super) messages: messages::Options,
    pub(super) service_configs: Vec<String>,
    pub(super) is_strict: bool,
    pub(super) schema: schema::Options,
    pub(super) routes: routes::Options,
    pub(super) rules: rules::Options,
    pub(super) settings: Settings,
    pub(super) given: Given,
    is_passive: bool,
    for_methods: Vec<(String, MethodSettings)>,
    pub(super) hooks: Hooks,
    pub(super) request_id: Option<String>,
    pub(super) www_authenticate: Option<String>,
}

impl Api {
    /// Starts from an encoded `FileDescriptorSet` with its imports, such as the `DESCRIPTOR_SET`
    /// that `include_proto!` brings.
    pub fn builder(descriptor_set: impl Into<Vec<u8>>) -> ApiBuilder {
        ApiBuilder::default().descriptor_set(descriptor_set)
    }
}

impl ApiBuilder {
    /// Adds another encoded `FileDescriptorSet`. A file that is in several counts once.
    pub fn descriptor_set(mut self, encoded: impl Into<Vec<u8>>) -> Self {
        self.descriptor_sets.push(encoded.into());
        self
    }

    /// The first step for a server that already has callers. A gRPC caller gets exactly what tonic
    /// alone would give, and the envelope in the trailer `tonic-issues-bin`. Off by default.
    ///
    /// Nothing is refused, hidden, cut or dropped. The log says what would have been, once for each
    /// kind and method, with the setting that would do it. Give that setting too, and it wins, so
    /// protections come on one at a time. The one difference is a panic, which becomes a masked
    /// INTERNAL and not a reset stream. REST and Connect keep their rules, limits and masking.
    ///
    /// ```
    /// # use tonic_issues::ApiBuilder;
    /// let first = ApiBuilder::default().passive(true);
    /// let later = ApiBuilder::default().passive(true).mask_internal_errors(true);
    /// ```
    pub fn passive(mut self, on: bool) -> Self {
        self.is_passive = on;
        self
    }

    /// The command's own default timeouts. They were not given by name, so `passive` lifts them.
    #[cfg(feature = "cli")]
    #[doc(hidden)]
    pub fn __default_timeouts(mut self, unary_call: Option<Duration>, body: Duration) -> Self {
        self.settings.limits.default_timeout = unary_call;
        self.settings.body_timeout = Some(body);
        self
    }

    /// Spells paths and REST responses `unit_cents`, and not `unitCents`. Off by default.
    pub fn proto_names(mut self, on: bool) -> Self {
        self.schema.proto_names = on;
        self
    }

    /// The most that a failure's trailers may take, as HTTP/2 counts. 8,192 bytes by default, which
    /// every gRPC client accepts; at least 1,024.
    pub fn trailer_budget(mut self, bytes: usize) -> Self {
        self.settings.trailer_budget = bytes;
        self.given.trailer_budget = true;
        self
    }

    /// The most that a request body or a stream's message may take, before and after inflating.
    /// 4 MiB by default. To go higher, raise tonic's `max_decoding_message_size` too.
    pub fn max_message_size(mut self, bytes: usize) -> Self {
        self.settings.limits.max_message_size = bytes;
        self.given.max_message_size = true;
        self
    }

    /// How deep a request may nest. 64 by default, and at most 100, where decoders stop.
    pub fn max_depth(mut self, levels: usize) -> Self {
        self.schema.max_depth = levels;
        self
    }

    /// The deadline of a unary call that brings none. By default there is none.
    pub fn default_timeout(mut self, timeout: Duration) -> Self {
        self.settings.limits.default_timeout = Some(timeout);
        self.given.default_timeout = true;
        self
    }

    /// The longest deadline that a caller can ask for. A longer `grpc-timeout` is cut to it.
    pub fn max_timeout(mut self, timeout: Duration) -> Self {
        self.settings.limits.max_timeout = Some(timeout);
        self
    }

    /// How long a request's body may take to arrive, and in a stream each message from its first
    /// byte. By default there is no limit.
    pub fn body_timeout(mut self, timeout: Duration) -> Self {
        self.settings.body_timeout = Some(timeout);
        self.given.body_timeout = true;
        self
    }

    /// Limits the memory that the bodies of all calls take together. Past it, a request gets 503
    /// with `Retry-After`. A response and a stream's message wait for room, since their handler has
    /// run. By default there is no limit.
    pub fn max_buffered(mut self, budget: MemoryBudget) -> Self {
        self.settings.max_buffered = Some(budget);
        self
    }

    /// Gives some methods settings of their own. `name` is `package.Service`,
    /// `package.Service.Method`, or the start of such a name and `*`. Where several fit a method, the
    /// longest wins.
    ///
    /// ```
    /// # use tonic_issues::{ApiBuilder, MethodSettings};
    /// let uploads = MethodSettings::default().max_message_size(64 << 20);
    /// let builder = ApiBuilder::default().for_methods("shop.v1.Images.Upload*", uploads);
    /// ```
    pub fn for_methods(mut self, name: impl Into<String>, settings: MethodSettings) -> Self {
        self.for_methods.push((name.into(), settings));
        self
    }

    /// Registers a code that is declared in Rust. Those declared in protos need no call.
    pub fn code<L>(mut self, code: Code<L>) -> Self {
        self.codes.push(Entry::from(&code.spec));
        self
    }

    /// Checks and compiles everything.
    ///
    /// # Errors
    ///
    /// For a descriptor set that is incomplete or has lost its options, a bad or duplicate route, a
    /// rule that does not compile, a bad code or translation, or a setting out of range.
    pub fn build(mut self) -> Result<Api, BuildError> {
        self.check_settings()?;
        if let Some(name) = &self.request_id {
            let unusable =
                |_| BuildError(format!("the request id's header {name:?} is no header name"));
            self.settings.request_id = Some(name.parse().map_err(unusable)?);
        }
        if let Some(challenge) = &self.www_authenticate {
            let unusable =
                |_| BuildError(format!("the challenge {challenge:?} is no header value"));
            self.settings.www_authenticate = challenge.parse().map_err(unusable)?;
        }
        let mut passive =
            self.is_passive.then(|| passive::make_passive(&mut self.settings, &self.given));
        let mut schema = Schema::compile(&self.descriptor_sets, self.schema)?;
        // Rules alone are of use to `validate`.
        let is_for_validate = schema.has_rules() && self.settings.has_handlers;
        if !is_for_validate && !self.descriptor_sets.is_empty() && schema.pool.services().len() == 0
        {
            schema.warn("the schema has no service, so there are no routes and no rules");
        }
        #[cfg(feature = "service-config")]
        for yaml in &self.service_configs {
            self.routes
                .rules
                .extend(routes::service_config::rules(yaml, &schema).map_err(BuildError)?);
        }
        let routes = Routes::compile(&schema, self.routes)?;
        let codes = registry(&schema, self.codes)?;
        let rules = Engine::compile(&schema, &routes, self.rules)?;
        let messages = Messages::compile(&Subjects::new(&schema, &rules, &codes), &self.messages)?;
        for settings in std::iter::once(&mut self.settings).chain(&mut passive) {
            settings.limits_by_method =
                method_settings::resolve(&schema, &settings.limits, self.for_methods.clone())?;
        }
        let warnings = schema.take_warnings();
        if self.is_strict && !warnings.is_empty() {
            return Err(BuildError(format!("start-up is strict, and {}", warnings.join("\nand "))));
        }
        warnings.iter().for_each(|warning| tracing::warn!(target: "tonic_issues", "{warning}"));
        Ok(Api::new(Compiled {
            rules,
            schema,
            routes,
            codes,
            messages,
            settings: self.settings,
            passive,
            detail_types: Default::default(),
            hooks: self.hooks,
            warnings: Default::default(),
        }))
    }

    fn check_settings(&self) -> Result<(), BuildError> {
        let (settings, base_path) = (&self.settings, &self.routes.base_path);
        let why = if let Err(why) = settings.check() {
            why
        } else if !(1..=DECODER_DEPTH).contains(&self.schema.max_depth) {
            format!("the maximum depth must be from 1 to {DECODER_DEPTH}")
        } else if !base_path.is_empty() && !base_path.starts_with('/') {
            format!("the base path must start with a slash: /{base_path}")
        } else if let Some(domain) = settings.error_domain.as_ref().filter(|it| !is_one_word(it)) {
            format!("the error domain {domain:?} must be a name such as billing.example.com")
        } else if let Some(url) = settings.code_docs.as_ref().filter(|url| !is_page(url)) {
            format!(
                "the URL of the codes' page, {url:?}, must be like https://example.com/errors, \
                 with a # only before {{code}}"
            )
        } else {
            return Ok(());
        };
        Err(BuildError(why))
    }
}

fn is_one_word(text: &str) -> bool {
    !text.is_empty() && !text.contains("://") && text.bytes().all(|byte| byte.is_ascii_graphic())
}

fn is_page(url: &str) -> bool {
    let filled = url.replace("{code}", "a").replace("{layer}", "a");
    let has_one_anchor = url.contains("{code}") || !url.contains(['#', '{']);
    has_one_anchor
        && !filled.contains(['{', '}'])
        && filled.parse::<http::Uri>().is_ok_and(|uri| uri.scheme().is_some())
}

fn registry(schema: &Schema, from_rust: Vec<Entry>) -> Result<Registry, BuildError> {
    let mut codes = Registry::new();
    let from_protos = declared::codes(&schema.pool)?.into_iter().flat_map(|(_, entries)| entries);
    for entry in from_protos.chain(from_rust) {
        codes.insert(entry)?;
    }
    codes.verify()?;
    for method in &schema.methods {
        if let Some(status) =
            declared::answered_by(&method.descriptor).iter().find(|it| !(200..400).contains(*it))
        {
            let name = method.descriptor.full_name();
            return Err(BuildError(format!(
                "{name} answers {status}, which is no status from 200 to 399: declare a failure with `raises`"
            )));
        }
        let raised = declared::raised_by(&method.descriptor);
        if let Some(unknown) = raised.iter().find(|name| codes.resolve(name).is_none()) {
            return Err(BuildError(format!(
                "{} raises `{unknown}`, which is not registered: declare it with \
                 (tonic_issues.v1.code), or give it to ApiBuilder::code",
                method.descriptor.full_name()
            )));
        }
    }
    Ok(codes)
}

impl fmt::Debug for ApiBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ApiBuilder")
            .field("schema", &self.schema)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
