//! `tonic-issues validate`.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    mem::ManuallyDrop,
    path::{Path, PathBuf},
    process::ExitCode,
};

use encoding_rs::Encoding;
use serde::de::IgnoredAny;
use tonic_issues::{Api, Envelope, http};

use super::{Error, api_settings::ApiSettings, files, sources::Sources};

#[derive(clap::Args)]
pub(super) struct Flags {
    /// The message's full name, such as shop.v1.Order
    #[arg(long = "type", value_name = "NAME")]
    name: String,
    /// JSON documents, such as one on each line. Without it, or with -, standard input is read
    file: Option<PathBuf>,
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    settings: ApiSettings,
}

impl Flags {
    /// Prints an envelope for each message that is refused, and its line to standard error.
    pub fn run(mut self) -> Result<ExitCode, Error> {
        self.file = self.file.take().or_else(|| self.sources.take_trailing_json());
        let api = self.api().map_err(|error| self.with_a_hint(error))?;
        // This finds a mistake in the schema even where there is no message. It is no object, so that
        // no rule's verdict counts.
        self.check(&api, b"[]")?;

        let path = self.file.as_deref().filter(|path| *path != Path::new("-"));
        let name = path.map_or("standard input".into(), |path| path.display().to_string());
        let unreadable = |error| format!("cannot read {name}: {error}");
        let (mut count, mut code) = (0, ExitCode::SUCCESS);
        for document in documents(open(path).map_err(unreadable)?) {
            let (line, json) = document.map_err(unreadable)?;
            count += 1;
            let verdict = self.check(&api, &json).map_err(|why| format!("{name}:{line}: {why}"));
            if let Some(envelope) = verdict? {
                files::print(&(envelope.to_json() + "\n"))?;
                let within = envelope.first().meta().get("line").and_then(|it| it.as_u64());
                eprintln!("{name}:{}: {envelope}", line + within.unwrap_or(1) - 1);
                code = ExitCode::FAILURE;
            }
        }
        if count == 0 { Err(format!("{name} holds no message").into()) } else { Ok(code) }
    }

    fn api(&self) -> Result<Api, Error> {
        let builder = self.settings.apply(self.sources.load_required()?)?;
        Ok(builder.proxy(false).mask_internal_errors(false).build()?)
    }

    /// A flag that takes several files takes that of the messages too, if it comes after them.
    fn with_a_hint(&self, error: Error) -> Error {
        let mut words = std::env::args_os().map(PathBuf::from);
        match words.find(|path| Some(path) != self.file.as_ref() && files::is_json(path)) {
            Some(path) => {
                let hint =
                    "holds messages, put it right after `validate`, which takes one such file";
                format!("{}\nIf {} {hint}", error.to_string().trim_end(), path.display()).into()
            }
            None => error,
        }
    }

    fn check(&self, api: &Api, json: &[u8]) -> Result<Option<Envelope>, Error> {
        let language = self.settings.first_language();
        match api.validate_json(&self.name, json, language.unwrap_or_default()) {
            Err(fault) if fault.has(http::INTERNAL_SERVER_ERROR) => {
                // Dropped, it would log the same once more.
                Err(ManuallyDrop::new(fault).first().detail().into())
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

/// Each document with the number of its first line. One ends with a first line that is whole JSON,
/// or before a `{` in the first column that is no value inside it. So a broken one spoils no other.
fn documents(input: impl BufRead) -> impl Iterator<Item = io::Result<(u64, Vec<u8>)>> {
    let mut lines = (1..).zip(input.split(b'\n')).peekable();
    std::iter::from_fn(move || {
        let is_blank = |line: &[u8]| line.trim_ascii().is_empty();
        let (start, first) = lines.find(|(_, line)| !line.as_deref().is_ok_and(is_blank))?;
        Some(first.and_then(|mut document| {
            let is_whole = serde_json::from_slice::<IgnoredAny>(&document).is_ok();
            while let Some((_, line)) = lines.next_if(|(_, line)| {
                let awaits_a_value = matches!(document.trim_ascii_end(), [.., b',' | b'[' | b':']);
                !is_whole && (awaits_a_value || !matches!(line.as_deref(), Ok([b'{', ..])))
            }) {
                document.push(b'\n');
                document.extend(line?);
            }
            Ok((start, document))
        }))
    })
}
