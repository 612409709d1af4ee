//! Where the schema comes from.

use std::path::{Path, PathBuf};

use super::{Error, files, reflect, upstream};
use prost::Message;
use tonic_issues::{Api, ApiBuilder};

#[derive(clap::Args)]
#[command(next_help_heading = "Schema")]
pub(super) struct Sources {
    /// A TOML file whose keys are the gateway's flags. A flag or a variable wins over its key
    #[arg(long, value_name = "FILE", help_heading = "Configuration")]
    config: Option<PathBuf>,
    /// A descriptor set, from `protoc --include_imports -o FILE` or `buf build -o FILE`
    #[arg(long, value_name = "FILE", num_args = 1.., value_delimiter = ',', group = "source")]
    descriptor_set: Vec<PathBuf>,
    /// Proto files to compile. They can import google/api, buf/validate and tonic_issues/v1
    #[arg(long, value_name = "FILE", num_args = 1.., value_delimiter = ',', group = "source")]
    proto: Vec<PathBuf>,
    /// A folder in which to find the protos and their imports [default: their own, then .]
    #[arg(short = 'I', long, value_name = "DIR", value_delimiter = ',')]
    include: Vec<PathBuf>,
    /// Asks each upstream's server reflection for the schema, at the start and on SIGHUP. Files that
    /// are given too come first
    #[arg(long)]
    pub reflect: bool,
    #[command(flatten)]
    pub upstream: upstream::Flags,
}

impl Sources {
    /// Takes back a file of JSON that was named after the schema's files, and so as one of them.
    pub fn take_trailing_json(&mut self) -> Option<PathBuf> {
        let is_json = |path: &mut PathBuf| path == Path::new("-") || files::is_json(path);
        let mut lists = [&mut self.proto, &mut self.descriptor_set].into_iter();
        lists.find(|files| files.len() > 1)?.pop_if(is_json)
    }

    pub fn load_required(&self) -> Result<ApiBuilder, Error> {
        Ok(builder(&self.required_sets()?))
    }

    /// A builder that holds the descriptors, if any source is given.
    pub fn load(&self) -> Result<ApiBuilder, Error> {
        Ok(builder(&self.descriptor_sets()?))
    }

    pub fn required_sets(&self) -> Result<Vec<Vec<u8>>, Error> {
        let sets = Some(self.descriptor_sets()?).filter(|sets| !sets.is_empty());
        Ok(sets
            .ok_or("there is no schema: give --descriptor-set FILE, --proto FILE or --reflect")?)
    }

    fn descriptor_sets(&self) -> Result<Vec<Vec<u8>>, Error> {
        let mut sets: Vec<_> =
            self.descriptor_set.iter().map(|path| read_set(path)).collect::<Result<_, _>>()?;
        if !self.proto.is_empty() {
            sets.push(tonic_issues_build::descriptor_set(&self.proto, &self.includes()?)?);
        }
        if self.reflect {
            sets.extend(reflect::descriptor_sets(self.upstream.plan()?, sets.is_empty())?);
        }
        Ok(sets)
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

pub(super) fn builder(sets: &[Vec<u8>]) -> ApiBuilder {
    sets.iter().cloned().fold(ApiBuilder::default(), ApiBuilder::descriptor_set)
}

/// The library says what is wrong with bytes that are no descriptor set, and this says whose they are.
fn read_set(path: &Path) -> Result<Vec<u8>, Error> {
    let set = files::read("--descriptor-set", path)?;
    if prost_types::FileDescriptorSet::decode(&*set).is_err() {
        Api::builder(&*set).build().map_err(|error| format!("{}: {error}", path.display()))?;
    }
    Ok(set)
}
