//! The library's settings as flags: those of the API, and here those of `GatewayLayer`.

use std::path::PathBuf;

use tonic_issues::{Api, Format, GatewayLayer, Streams};

use super::{Error, api_settings::ApiSettings, openapi_base};

#[derive(clap::Args)]
#[command(next_help_heading = "Settings")]
pub(super) struct Settings {
    #[command(flatten)]
    pub api: ApiSettings,
    /// Passes over this query parameter, such as api_key
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    ignore_parameter: Vec<String>,
    /// How server streams are written in JSON
    #[arg(long, value_name = "FORM", value_enum, default_value_t = StreamForm::Lines)]
    streams: StreamForm,
    /// Spells metadata in headers as grpc-gateway does: Grpc-Metadata-X both ways
    #[arg(long)]
    metadata_prefix: bool,
    /// Takes urlencoded and multipart forms, and refuses unsafe requests from other sites
    #[arg(long)]
    forms: bool,
    /// Serves every method over the Connect protocol too
    #[arg(long)]
    connect: bool,
    /// Checks a request without making the call, where its path starts with this, such as /validate
    #[arg(long, value_name = "PATH", value_parser = prefix)]
    validate_prefix: Option<String>,
    /// An OpenAPI 3 document, in JSON or YAML, whose title, servers, security and other parts go
    /// into ours
    #[arg(long, value_name = "FILE")]
    openapi_base: Option<PathBuf>,
    /// Passes over unknown JSON keys and query parameters, and unknown enum names in a body
    #[arg(long)]
    ignore_unknown_fields: bool,
    /// Prints zeros, empty strings, empty lists and empty maps in responses
    #[arg(long)]
    print_defaults: bool,
    /// Prints an enum's number in responses, and not its name
    #[arg(long)]
    enums_as_numbers: bool,
    /// Starts paths at the HTTP body, on a route whose body is one field
    #[arg(long)]
    body_relative_paths: bool,
    /// Sends HTTP requests that match no route to the upstream as they are, over HTTP/2
    #[arg(long)]
    pass_unmatched: bool,
    /// How REST callers are shown errors
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t = ErrorFormat::Envelope)]
    error_format: ErrorFormat,
    /// Serves the OpenAPI document at this path, such as /openapi.json
    #[arg(long, value_name = "PATH")]
    serve_openapi: Option<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ErrorFormat {
    Envelope,
    Flat,
    Problem,
    Status,
    Google,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum StreamForm {
    Lines,
    Array,
    Bare,
}

impl Settings {
    pub fn gateway(&self, api: &Api) -> Result<GatewayLayer, Error> {
        let mut gateway = GatewayLayer::new(api)
            .metadata_prefix(self.metadata_prefix)
            .forms(self.forms)
            .connect(self.connect)
            .streams(match self.streams {
                StreamForm::Lines => Streams::Lines,
                StreamForm::Array => Streams::Array,
                StreamForm::Bare => Streams::Bare,
            })
            .ignore_unknown_fields(self.ignore_unknown_fields)
            .print_defaults(self.print_defaults)
            .enums_as_numbers(self.enums_as_numbers)
            .body_relative_paths(self.body_relative_paths)
            .pass_unmatched(self.pass_unmatched)
            .error_format(match self.error_format {
                ErrorFormat::Envelope => Format::Envelope,
                ErrorFormat::Flat => Format::Flat,
                ErrorFormat::Problem => Format::Problem,
                ErrorFormat::Status => Format::Status,
                ErrorFormat::Google => Format::Google,
            });
        gateway = self.ignore_parameter.iter().fold(gateway, GatewayLayer::ignore_parameter);
        gateway = self.validate_prefix.iter().fold(gateway, GatewayLayer::validate_prefix);
        if let Some(path) = &self.openapi_base {
            gateway = gateway.openapi_base(openapi_base::read(path)?);
        }
        Ok(self.serve_openapi.iter().fold(gateway, GatewayLayer::serve_openapi))
    }

    /// Warns of the API's routes that lose requests to these pages of the gateway's, or to the document.
    pub fn check_shadows(&self, api: &Api, pages: &[&str]) -> Result<(), Error> {
        let document =
            self.serve_openapi.as_ref().map(|path| format!("/{}", path.trim_start_matches('/')));
        let pages = pages.iter().map(|page| (*page, "--admin-listen"));
        for (page, flag) in pages.chain(document.as_deref().map(|page| (page, "--serve-openapi"))) {
            for method in api.methods() {
                let is_shadowed =
                    |(verb, path): (&str, &str)| ["GET", "*"].contains(&verb) && path == page;
                if method.routes().any(is_shadowed) {
                    let warning = format!(
                        "the gateway answers GET {page} itself, so {} never does: move ours with {flag}",
                        method.path()
                    );
                    self.api.warn(&warning)?;
                }
            }
        }
        Ok(())
    }
}

fn prefix(text: &str) -> Result<String, &'static str> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-_.~$".contains(&byte);
    match text.bytes().all(is_plain) && !text.trim_matches('/').is_empty() {
        true => Ok(text.to_owned()),
        false => Err("write the start of a path, such as /validate"),
    }
}
