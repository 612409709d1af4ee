//! `tonic-issues validate`.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    path::{Path, PathBuf},
    process::ExitCode,
};

use encoding_rs::Encoding;
use serde::de::IgnoredAny;
use tonic_issues::{Api, Envelope, http};

use super::{Error, files, settings::Settings, sources::Sources};

#[derive(clap::Args)]
pub(super) struct Flags {
    /// The message's full name, such as shop.v1.Order
    #[arg(long = "type", value_name = "NAME")]
    name: String,
    /// One JSON document, or one on each line. Without it, or with -, standard input is read
    file: Option<PathBuf>,
    /// The language of the details, as the header has it. By default it is the first --language
    #[arg(long, value_name = "TAGS")]
    accept_language: Option<String>,
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    settings: Settings,
}

impl Flags {
    /// Prints an envelope for each message that is refused, and its line to standard error.
    pub fn run(self) -> Result<ExitCode, Error> {
        let builder = self.settings.api.apply(self.sources.load_required()?)?;
        let api = builder.proxy(false).mask_internal_errors(false).build()?;
        // A mistake in the schema is told of even where there is no message.
        self.check(&api, b"{}")?;

        let path = self.file.as_deref().filter(|path| *path != Path::new("-"));
        let name = path.map_or("standard input".into(), |path| path.display().to_string());
        let unreadable = |error| format!("cannot read {name}: {error}");
        let (mut count, mut code) = (0, ExitCode::SUCCESS);
        for document in documents(open(path).map_err(unreadable)?).map_err(unreadable)? {
            let (line, json) = document.map_err(unreadable)?;
            count += 1;
            if let Some(envelope) = self.check(&api, &json)? {
                files::print(&(envelope.to_json() + "\n"))?;
                eprintln!("{name}:{line}: {envelope}");
                code = ExitCode::FAILURE;
            }
        }
        if count == 0 { Err(format!("{name} holds no message").into()) } else { Ok(code) }
    }

    fn check(&self, api: &Api, json: &[u8]) -> Result<Option<Envelope>, Error> {
        let language = self.accept_language.as_deref().or(self.settings.api.first_language());
        match api.validate_json(&self.name, json, language.unwrap_or_default()) {
            Err(fault) if fault.has(http::INTERNAL_SERVER_ERROR) => {
                Err(fault.first().detail().into())
            }
            outcome => Ok(outcome.err()),
        }
    }
}

/// As UTF-8 with no byte-order mark.
fn open(path: Option<&Path>) -> io::Result<Box<dyn BufRead>> {
    let mut input: Box<dyn BufRead> = match path {
        Some(path) => Box::new(BufReader::new(File::open(path)?)),
        None => Box::new(io::stdin().lock()),
    };
    if Encoding::for_bom(input.fill_buf()?).is_none() {
        return Ok(input);
    }
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    let text = files::text(&bytes).ok_or_else(|| io::Error::other("its encoding is damaged"))?;
    Ok(Box::new(io::Cursor::new(text)))
}

type Documents = Box<dyn Iterator<Item = io::Result<(usize, Vec<u8>)>>>;

/// Each with the number of its line. The input is one document if its first line only opens one.
fn documents(mut input: Box<dyn BufRead>) -> io::Result<Documents> {
    let mut start = Vec::new();
    while start.trim_ascii().is_empty() && input.read_until(b'\n', &mut start)? > 0 {}
    let parsed = serde_json::from_slice::<IgnoredAny>(&start);
    if !start.trim_ascii().is_empty() && parsed.is_err_and(|error| error.is_eof()) {
        input.read_to_end(&mut start)?;
        return Ok(Box::new(std::iter::once(Ok((1, start)))));
    }
    let lines = (1..).zip(io::Cursor::new(start).chain(input).split(b'\n'));
    let is_blank =
        |line: &io::Result<Vec<u8>>| line.as_ref().is_ok_and(|it| it.trim_ascii().is_empty());
    Ok(Box::new(lines.filter(move |(_, line)| !is_blank(line)).map(|(at, line)| Ok((at, line?)))))
}
