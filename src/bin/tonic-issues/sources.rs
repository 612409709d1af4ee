//! Where the schema comes from.

use std::path::{Path, PathBuf};

use super::{Error, files, reflect, upstream};
use prost::Message;
use tonic_issues::{Api, ApiBuilder, build};

#[derive(clap::Args)]
#[command(next_help_heading = "Schema")]
pub(super) struct Sources {
    /// A descriptor set, from `protoc --include_imports -o FILE` or `buf build -o FILE`
    #[arg(long, value_name = "FILE", num_args = 1.., value_delimiter = ',', group = "source")]
    descriptor_set: Vec<PathBuf>,
    /// Proto files to compile. They can import google/api, buf/validate and tonic_issues/v1
    #[arg(long, value_name = "FILE", num_args = 1.., value_delimiter = ',', group = "source")]
    proto: Vec<PathBuf>,
    /// A folder in which to find the protos and their imports [default: their own, then .]
    #[arg(short = 'I', long, value_name = "DIR", value_delimiter = ',')]
    include: Vec<PathBuf>,
    /// Asks the upstream's server reflection for the schema, at the start and on SIGHUP
    #[arg(long)]
    reflect: bool,
    #[command(flatten)]
    pub upstream: upstream::Flags,
}

impl Sources {
    pub fn load_required(&self) -> Result<ApiBuilder, Error> {
        self.load()?.ok_or_else(|| {
            "there is no schema: give --descriptor-set FILE, --proto FILE or --reflect".into()
        })
    }

    /// A builder that holds the descriptors, or `None` if no source is given.
    pub fn load(&self) -> Result<Option<ApiBuilder>, Error> {
        let builder = match (self.reflect, self.descriptor_set.as_slice(), self.proto.as_slice()) {
            (false, [], []) => return Ok(None),
            (true, [], []) => Api::builder(reflect::descriptor_set(&self.upstream)?),
            (true, ..) => {
                return Err("--reflect is a schema source too: give one source only".into());
            }
            (false, [], protos) => Api::builder(build::descriptor_set(protos, &self.includes()?)?),
            (false, sets, _) => sets.iter().try_fold(ApiBuilder::default(), |builder, path| {
                read_set(path).map(|set| builder.descriptor_set(set))
            })?,
        };
        Ok(Some(builder))
    }

    fn includes(&self) -> Result<Vec<&Path>, Error> {
        if let Some(missing) = self.include.iter().find(|folder| !folder.is_dir()) {
            return Err(format!("-I {} is not a folder", missing.display()).into());
        }
        Ok(match self.include.is_empty() {
            true => self
                .proto
                .iter()
                .filter_map(|proto| proto.parent())
                .chain([Path::new(".")])
                .collect(),
            false => self.include.iter().map(PathBuf::as_path).collect(),
        })
    }
}

/// The library says what is wrong with bytes that are no descriptor set, and this says whose they are.
fn read_set(path: &Path) -> Result<Vec<u8>, Error> {
    let set = files::read("--descriptor-set", path)?;
    if prost_types::FileDescriptorSet::decode(&*set).is_err() {
        Api::builder(&*set).build().map_err(|error| format!("{}: {error}", path.display()))?;
    }
    Ok(set)
}
