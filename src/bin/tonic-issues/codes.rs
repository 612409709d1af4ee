//! `tonic-issues codes`. With no schema, it speaks of the built-in codes alone.

use std::{path::PathBuf, process::ExitCode};

use super::{Error, files, sources::Sources, typed_codes::Codes};
use tonic_issues::{Api, Registry};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Prints the lock file, to commit and check later releases against
    Lock(Sources),
    /// Exits with 1 if a change since the lock file breaks clients, and warns of poor new codes
    Check {
        /// The lock file of the last release
        #[arg(long, value_name = "FILE")]
        against: PathBuf,
        #[command(flatten)]
        sources: Sources,
    },
    /// Prints a Markdown reference with an example response for each code
    Docs(Sources),
    /// Prints the codes, their meta and each method's as TypeScript types, for the npm package tonic-issues
    Typescript(Sources),
    /// Prints the same as Python enums, for the package tonic_issues
    Python(Sources),
    /// Prints a translation file to fill in, with the API's own codes and rules
    Translation {
        /// A language tag, such as sv or pt-BR
        language: String,
        #[command(flatten)]
        sources: Sources,
    },
}

impl Command {
    pub fn run(self) -> Result<ExitCode, Error> {
        match self {
            Self::Lock(sources) => files::print(&registry(&sources)?.lock())?,
            Self::Docs(sources) => files::print(&registry(&sources)?.to_markdown())?,
            Self::Typescript(sources) => files::print(&Codes::of(&api(&sources)?)?.typescript())?,
            Self::Python(sources) => files::print(&Codes::of(&api(&sources)?)?.python())?,
            Self::Translation { language, sources } => {
                let template = api(&sources)?.translation_template(&language);
                let unusable = || format!("`{language}` is no language tag, such as sv or pt-BR");
                files::print(&template.ok_or_else(unusable)?)?
            }
            Self::Check { against, sources } => {
                let lock_file = files::read_text("--against", &against)?;
                let verdict = registry(&sources)?.check(&lock_file);
                let verdict = verdict.map_err(|error| format!("{}: {error}", against.display()))?;
                files::print(&verdict.to_string())?;
                if !verdict.is_compatible() {
                    return Ok(ExitCode::FAILURE);
                }
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn api(sources: &Sources) -> Result<Api, Error> {
    Ok(sources.load()?.build()?)
}

fn registry(sources: &Sources) -> Result<Registry, Error> {
    Ok(api(sources)?.codes().clone())
}
