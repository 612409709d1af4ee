//! The settings of `ApiBuilder` as flags, each under the name of its method.

use std::{path::PathBuf, time::Duration};

use clap::{ArgAction, builder::BoolishValueParser};
use tonic_issues::{ApiBuilder, EnvelopeIn, MethodSettings};

use super::{Error, files, for_methods};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const BODY_TIMEOUT: Duration = Duration::from_secs(20);

#[derive(clap::Args)]
#[command(next_help_heading = "Settings")]
pub(super) struct ApiSettings {
    /// The start of the URL that the path of a not_found leaves out, such as /api/v1
    #[arg(long, value_name = "PATH")]
    base_path: Option<String>,
    /// Puts this path, such as /api, before every route
    #[arg(long, value_name = "PATH")]
    route_prefix: Option<String>,
    /// Gives routes only to these services, named as shop.v1.Orders or shop.v1.*
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    service: Vec<String>,
    /// Takes routes from the http.rules of this google.api.Service file, in YAML
    #[arg(long, value_name = "FILE", value_delimiter = ',')]
    service_config: Vec<PathBuf>,
    /// Makes every warning at start-up an error
    #[arg(long)]
    strict: bool,
    /// Spells paths and REST responses unit_cents, and not unitCents
    #[arg(long)]
    proto_names: bool,
    /// Serves each method with no HTTP rule at POST /package.Service/Method
    #[arg(long)]
    serve_unannotated: bool,
    /// Gives gRPC callers what the upstream gives, and the envelope in a trailer. It only logs what
    /// it would refuse, hide, cut or drop, unless the flag for that is given too
    #[arg(long)]
    passive: bool,
    /// Hides the text of internal and transport errors. Turn it off in development only [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1)]
    #[arg(default_missing_value = "true", action = ArgAction::Set, value_parser = BoolishValueParser::new())]
    mask_internal_errors: Option<bool>,
    /// Masks statuses with no envelope. Turn it off if callers read the text or the details of an
    /// upstream's INTERNAL [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1)]
    #[arg(default_missing_value = "true", action = ArgAction::Set, value_parser = BoolishValueParser::new())]
    mask_statuses: Option<bool>,
    /// Where gRPC and Connect callers get the envelope. Choose trailer behind grpc-gateway or Envoy's
    /// transcoder [default: details]
    #[arg(long, value_name = "PLACE")]
    envelope_in: Option<Place>,
    /// Makes each issue say what to do, such as "Must be at least 8 characters"
    #[arg(long)]
    explain: bool,
    /// Offers these bundled languages, or * for all: ar, de, es, fr, it, ja, ko, nl, pl, pt, ru, sv, zh
    #[arg(long, value_name = "TAG", value_delimiter = ',')]
    language: Vec<String>,
    /// The domain of google.rpc.ErrorInfo, such as billing.example.com
    #[arg(long, value_name = "DOMAIN")]
    error_domain: Option<String>,
    /// Links each code to its section of this page, which `codes docs` prints
    #[arg(long, value_name = "URL")]
    code_docs: Option<String>,
    /// Shows a refused value in meta.actual, unless its field is a secret
    #[arg(long, value_name = "BOOL", default_value = "true", num_args = 0..=1)]
    #[arg(default_missing_value = "true", action = ArgAction::Set, value_parser = BoolishValueParser::new())]
    echo_values: bool,
    /// Puts this header's value, or else the trace id of traceparent, into errors and the log
    #[arg(long, value_name = "HEADER")]
    request_id: Option<String>,
    /// Logs each call's events in a span with OpenTelemetry's attributes for RPC
    #[arg(long)]
    spans: bool,
    /// The challenge of a 401 that has none of its own [default: Bearer]
    #[arg(long, value_name = "CHALLENGE")]
    www_authenticate: Option<String>,
    /// Drops violations outside the fields that a non-empty update_mask names
    #[arg(long)]
    respect_update_mask: bool,
    /// Enforces protoc-gen-validate's validate.rules too
    #[arg(long)]
    legacy_rules: bool,
    /// Refuses a request that lacks a field whose google.api.field_behavior is REQUIRED
    #[arg(long)]
    require_field_behavior: bool,
    /// Logs what the rules would refuse and lets it pass: in all methods, or in those named as
    /// package.Service or package.Service.Method
    #[arg(long, value_name = "NAME", num_args = 0.., value_delimiter = ',', default_missing_value = "*")]
    report_only: Vec<String>,
    /// With --passive, refuses the gRPC requests that break the rules: in all methods, or in those
    /// named as for --report-only
    #[arg(long, value_name = "NAME", num_args = 0.., value_delimiter = ',', default_missing_value = "*")]
    enforce_rules: Vec<String>,
    /// Logs each response that breaks its own rules, and still sends it
    #[arg(long)]
    check_responses: bool,
    /// Answers 500 where an issue has a path that the request cannot have. For tests
    #[arg(long)]
    check_paths: bool,
    /// A TOML file of details in the language that its name gives, such as sv.toml
    #[arg(long, value_name = "FILE", num_args = 1.., value_delimiter = ',')]
    translation: Vec<PathBuf>,
    /// The deadline of a unary call that brings none, or 0 for no deadline [default: 30s]
    #[arg(long, value_name = "TIME", value_parser = super::duration)]
    default_timeout: Option<Duration>,
    /// The longest deadline that a caller can ask for [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = super::positive_duration)]
    max_timeout: Option<Duration>,
    /// How long a request's body may take, and in a stream each message from its first byte
    /// [default: 20s]
    #[arg(long, value_name = "TIME", value_parser = super::positive_duration)]
    body_timeout: Option<Duration>,
    /// The most that a failure's trailers may take [default: 8192]
    #[arg(long, value_name = "BYTES", value_parser = super::size)]
    trailer_budget: Option<usize>,
    /// The most that a request body or a stream's message may take [default: 4MiB]
    #[arg(long, value_name = "BYTES", value_parser = super::size)]
    max_message_size: Option<usize>,
    /// How deep a request may nest [default: 64]
    #[arg(long, value_name = "LEVELS")]
    max_depth: Option<usize>,
    /// How many values the rules may work on, for each 16 KiB of a message [default: 100000]
    #[arg(long, value_name = "COUNT")]
    max_rule_values: Option<usize>,
    /// Sets default-timeout, max-timeout, max-message-size or mask-internal-errors for some methods,
    /// as in shop.v1.Images.Upload*:max-message-size=64MiB
    #[arg(long, value_name = "NAME:FLAG=VALUE", value_delimiter = ',', value_parser = for_methods::parse)]
    for_methods: Vec<(String, MethodSettings)>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Place {
    Details,
    Trailer,
}

impl ApiSettings {
    pub fn apply(&self, builder: ApiBuilder) -> Result<ApiBuilder, Error> {
        let mut builder = builder
            .base_path(self.base_path.as_deref().unwrap_or_default())
            .proto_names(self.proto_names)
            .serve_unannotated(self.serve_unannotated)
            .passive(self.passive)
            .explain(self.explain)
            .echo_values(self.echo_values)
            .respect_update_mask(self.respect_update_mask)
            .route_prefix(self.route_prefix.as_deref().unwrap_or_default())
            .lenient(true)
            .strict(self.strict)
            .proxy(true)
            .spans(self.spans)
            .check_responses(self.check_responses)
            .check_paths(self.check_paths)
            .legacy_rules(self.legacy_rules)
            .require_field_behavior(self.require_field_behavior);
        match self.envelope_in {
            Some(Place::Details) => builder = builder.envelope_in(EnvelopeIn::Details),
            Some(Place::Trailer) => builder = builder.envelope_in(EnvelopeIn::Trailer),
            None => {}
        }
        builder = self.language.iter().fold(builder, ApiBuilder::language);
        builder = self.error_domain.iter().fold(builder, ApiBuilder::error_domain);
        builder = self.code_docs.iter().fold(builder, ApiBuilder::code_docs);
        builder = self.request_id.iter().fold(builder, ApiBuilder::request_id);
        builder = self.www_authenticate.iter().fold(builder, ApiBuilder::www_authenticate);
        builder = self.report_only.iter().fold(builder, ApiBuilder::report_only);
        for name in &self.enforce_rules {
            builder = builder.enforce_rules(name);
        }
        if let Some(on) = self.mask_internal_errors {
            builder = builder.mask_internal_errors(on);
        }
        if let Some(on) = self.mask_statuses {
            builder = builder.mask_statuses(on);
        }
        builder = self.apply_timeouts(builder);
        builder = self.trailer_budget.into_iter().fold(builder, ApiBuilder::trailer_budget);
        builder = self.max_message_size.into_iter().fold(builder, ApiBuilder::max_message_size);
        builder = self.max_timeout.into_iter().fold(builder, ApiBuilder::max_timeout);
        builder = self.max_depth.into_iter().fold(builder, ApiBuilder::max_depth);
        builder = self.max_rule_values.into_iter().fold(builder, ApiBuilder::max_rule_values);
        builder = self.service.iter().fold(builder, ApiBuilder::service);
        for (name, own) in &self.for_methods {
            builder = builder.for_methods(name, own.clone());
        }
        for path in &self.service_config {
            builder = builder.service_config(files::read_text("--service-config", path)?);
        }
        for path in &self.translation {
            let language = path.file_stem().unwrap_or_default().to_string_lossy();
            builder = builder.translation(language, files::read_text("--translation", path)?);
        }
        Ok(builder)
    }

    fn apply_timeouts(&self, mut builder: ApiBuilder) -> ApiBuilder {
        builder = match self.default_timeout {
            None => builder.__default_timeouts(Some(DEFAULT_TIMEOUT), BODY_TIMEOUT),
            Some(Duration::ZERO) => builder.__default_timeouts(None, BODY_TIMEOUT),
            Some(given) => builder.__default_timeouts(None, BODY_TIMEOUT).default_timeout(given),
        };
        match self.body_timeout {
            Some(given) => builder.body_timeout(given),
            None => builder,
        }
    }

    pub fn first_language(&self) -> Option<&str> {
        let translated = self.translation.iter().filter_map(|path| path.file_stem()?.to_str());
        self.language.iter().map(String::as_str).chain(translated).next()
    }

    pub fn warn(&self, warning: &str) -> Result<(), Error> {
        if self.strict {
            return Err(format!("start-up is strict, and {warning}").into());
        }
        tracing::warn!(target: "tonic_issues", "{warning}");
        Ok(())
    }
}
