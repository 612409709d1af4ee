//! `--config`: a TOML file whose keys are the flags' names.
//!
//! Its values become the flags' defaults. So each is parsed as its flag would be, and a flag or a
//! variable that is given wins.

mod faults;
mod lookalikes;
mod reader;

use std::path::PathBuf;

use clap::{ArgMatches, FromArgMatches, parser::ValueSource};

pub(crate) use self::faults::Faults;
use self::{
    lookalikes::Lookalikes,
    reader::{Entry, Fault},
};
use crate::Command;

/// What a file has given. It is empty where there is none.
#[derive(Clone, Default)]
pub(crate) struct ConfigFile {
    path: PathBuf,
    entries: Vec<Entry>,
    faults: Vec<Fault>,
    lookalikes: Lookalikes,
}

/// The command line, with the good values of its file. An error is the command line's own.
pub(crate) fn parse() -> Result<(Command, ConfigFile), clap::Error> {
    let matches = crate::command_line().try_get_matches()?;
    let given = innermost(&matches);
    let Some(path) = given.try_get_one::<PathBuf>("config").ok().flatten() else {
        return Ok((Command::from_arg_matches(&matches)?, ConfigFile::default()));
    };
    let (mut entries, faults, lookalikes) = reader::read(path);
    let is_given = |id: &str| {
        given.try_contains_id(id).is_ok()
            && given.value_source(id).is_some_and(|source| source != ValueSource::DefaultValue)
    };
    entries.retain(|entry| !is_given(&entry.id));
    Ok((with_defaults(&entries)?, ConfigFile { path: path.clone(), entries, faults, lookalikes }))
}

fn innermost(matches: &ArgMatches) -> &ArgMatches {
    matches.subcommand().map_or(matches, |(_, inner)| innermost(inner))
}

fn with_defaults(entries: &[Entry]) -> Result<Command, clap::Error> {
    fn apply(command: clap::Command, entries: &[Entry]) -> clap::Command {
        command.mut_subcommands(|inner| apply(inner, entries)).mut_args(|flag| {
            let own = entries.iter().filter(|entry| flag.get_id() == entry.id.as_str());
            let values: Vec<_> = own.map(|entry| entry.value.clone()).collect();
            if values.is_empty() { flag } else { flag.value_delimiter(None).default_values(values) }
        })
    }
    Command::from_arg_matches(&apply(crate::command_line(), entries).try_get_matches()?)
}

impl ConfigFile {
    /// Those that reading it has found, for others to be added to.
    pub fn faults(&self) -> Faults {
        Faults::new(self.clone())
    }
}
