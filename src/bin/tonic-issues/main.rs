//! The `tonic-issues` command. It uses the library as any other program would.

mod api_settings;
mod codes;
mod config_file;
mod decode;
mod files;
mod for_methods;
mod gateway;
mod generate;
mod http2;
mod openapi_base;
mod pem;
mod reflect;
mod settings;
mod sources;
mod typed_codes;
mod upstream;
mod validate;

use std::{process::ExitCode, time::Duration};

use clap::{CommandFactory, Parser, builder::BoolishValueParser};

use self::config_file::ConfigFile;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A message for the user that names the cause and, where there is one, the fix.
type Error = Box<dyn std::error::Error + Send + Sync>;

/// One error envelope for any gRPC server, the same over gRPC and REST.
#[derive(Parser)]
#[command(name = "tonic-issues", version, max_term_width = 100)]
enum Command {
    /// Serves REST and gRPC on one port, with rules and envelopes, in front of any gRPC server
    Gateway(Box<gateway::Flags>),
    /// Prints the envelope in a grpc-status-details-bin or tonic-issues-bin value as JSON
    Decode(decode::Flags),
    /// Checks JSON messages against their rules, and exits with 1 if any is refused
    Validate(Box<validate::Flags>),
    /// Locks, checks and documents an API's error codes, and prints them as types
    #[command(subcommand)]
    Codes(codes::Command),
    /// Writes our protos, or Rust to check in
    #[command(subcommand)]
    Generate(generate::Command),
    /// Prints the REST routes as an OpenAPI 3.1 document
    Openapi {
        #[command(flatten)]
        sources: sources::Sources,
        #[command(flatten)]
        settings: Box<settings::Settings>,
    },
}

/// Runs the command. It exits with 1 for a refused message or a breaking change to codes, and with 2 for any error.
fn main() -> ExitCode {
    let (command, file) = config_file::parse().unwrap_or_else(|error| error.exit());
    run(command, &file).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn run(command: Command, file: &ConfigFile) -> Result<ExitCode, Error> {
    if !matches!(command, Command::Gateway(_)) {
        file.faults().into_result()?;
    }
    if !matches!(&command, Command::Gateway(flags) if !flags.check) {
        let warnings = tracing_subscriber::fmt()
            .with_max_level(tracing::Level::WARN)
            .with_writer(std::io::stderr);
        warnings.without_time().with_target(false).with_ansi(false).try_init()?;
    }
    match command {
        Command::Gateway(flags) if flags.check => gateway::check(&flags, file)?,
        Command::Gateway(flags) => gateway::run(&flags, file)?,
        Command::Decode(flags) => flags.run()?,
        Command::Validate(flags) => return flags.run(),
        Command::Generate(command) => command.run()?,
        Command::Codes(command) => return command.run(),
        Command::Openapi { sources, settings } => {
            let api = settings.api.apply(sources.load_required()?)?.build()?;
            files::print(&settings.gateway(&api)?.openapi())?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn command_line() -> clap::Command {
    with_environment(Command::command())
}

/// Gives each flag a variable: `--base-path` is `TONIC_ISSUES_BASE_PATH`.
fn with_environment(command: clap::Command) -> clap::Command {
    command.mut_subcommands(with_environment).mut_args(|flag| {
        let Some(name) = flag.get_long() else {
            return flag;
        };
        let variable = format!("TONIC_ISSUES_{}", name.replace('-', "_").to_ascii_uppercase());
        match flag.get_action() {
            // `--explain=false` turns off what a file has turned on.
            clap::ArgAction::SetTrue => flag
                .value_parser(BoolishValueParser::new())
                .num_args(0..=1)
                .require_equals(true)
                .value_name("BOOL"),
            _ => flag,
        }
        .env(variable)
    })
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    const YEAR: Duration = Duration::from_secs(365 * 86_400);
    // Adding much more to the clock would overflow it.
    let time = humantime::parse_duration(text).map(|time| time.min(YEAR));
    time.map_err(|_| "write a time with its unit, such as 500ms or 10s")
}

fn positive_duration(text: &str) -> Result<Duration, &'static str> {
    let time = duration(text).ok().filter(|time| !time.is_zero());
    time.ok_or("write a time above zero with its unit, such as 500ms or 10s")
}

/// A number of bytes, with or without a unit.
fn size(text: &str) -> Result<usize, &'static str> {
    let units = [("KiB", 1 << 10), ("MiB", 1 << 20), ("GiB", 1 << 30), ("", 1)];
    let count = |(unit, bytes): (&str, usize)| {
        text.strip_suffix(unit)?.trim().parse::<usize>().ok()?.checked_mul(bytes)
    };
    units
        .into_iter()
        .find_map(count)
        .filter(|size| *size > 0)
        .ok_or("write a number of bytes above zero, such as 8192, 16KiB or 256MiB")
}

/// An error and its sources, without those that it already quotes.
fn causes(error: &(dyn std::error::Error + 'static)) -> String {
    let sources =
        std::iter::successors(error.source(), |&error| error.source()).map(ToString::to_string);
    sources.fold(error.to_string(), |all, next| {
        if all.contains(&next) { all } else { format!("{all}: {next}") }
    })
}
