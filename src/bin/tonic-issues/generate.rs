//! `tonic-issues generate`, for those who use buf or check in their generated code.

use std::{fs, path::PathBuf};

use tonic_issues_build::Generator;

use super::{Error, sources::Sources};

const FOLDER: &str = "tonic_issues/v1";
const PROTOS: [(&str, &str); 2] = [
    ("issues.proto", include_str!("../../../proto/tonic_issues/v1/issues.proto")),
    ("options.proto", include_str!("../../../proto/tonic_issues/v1/options.proto")),
];

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Writes tonic_issues/v1/issues.proto and options.proto, for your protos to import
    Protos {
        /// The root of your protos
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// The import path under which you generate Go, such as example.com/shop/gen
        #[arg(long, value_name = "PATH", value_parser = import_path)]
        go_prefix: Option<String>,
    },
    /// Writes the Rust that a build.rs would: messages, services, codes, paths and descriptors
    Rust {
        /// The folder for the files
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// Leaves messages and services to another tool, such as buf generate
        #[arg(long)]
        no_messages: bool,
        #[command(flatten)]
        sources: Box<Sources>,
    },
}

impl Command {
    pub fn run(self) -> Result<(), Error> {
        match self {
            Self::Protos { out, go_prefix } => {
                let folder = out.join(FOLDER);
                let own = format!("go_package = \"{}", go_prefix.unwrap_or_default());
                for (name, source) in PROTOS {
                    let source = source.replace("go_package = \"", &own);
                    let written = fs::create_dir_all(&folder)
                        .and_then(|()| fs::write(folder.join(name), source));
                    written.map_err(|error| {
                        format!("cannot write to {}: {error}", folder.display())
                    })?;
                }
            }
            Self::Rust { out, no_messages, sources } => {
                let sets = sources.required_sets()?;
                let generator = Generator::new().messages(!no_messages).tonic(|it| it.out_dir(out));
                generator.compile_set(&sets.concat())?;
            }
        }
        Ok(())
    }
}

/// With a slash at its end.
fn import_path(text: &str) -> Result<String, &'static str> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-_.~".contains(&byte);
    match text.trim_matches('/') {
        path if path.bytes().all(is_plain) && !path.is_empty() => Ok(format!("{path}/")),
        _ => Err("write a Go import path, such as example.com/shop/gen"),
    }
}
