//! Reading the user's files, and writing to standard output.

use std::{
    io::{self, Read, Write},
    path::Path,
};

use encoding_rs::{Encoding, UTF_8};

use super::Error;

pub(super) fn read(flag: &str, path: &Path) -> Result<Vec<u8>, Error> {
    std::fs::read(path)
        .map_err(|error| format!("cannot read {flag} {}: {error}", path.display()).into())
}

pub(super) fn read_text(flag: &str, path: &Path) -> Result<String, Error> {
    text(&read(flag, path)?)
        .ok_or_else(|| format!("{flag} {} is not UTF-8: save it as UTF-8", path.display()).into())
}

/// UTF-8, or UTF-16 with a byte-order mark, which is what `>` writes in Windows PowerShell.
pub(super) fn text(bytes: &[u8]) -> Option<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    Some(encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?.into_owned())
}

/// A reader that has seen enough, such as `head`, is no error.
pub(super) fn print(text: &str) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}").into())
        }
        _ => Ok(()),
    }
}

/// By its name, or by how it starts.
pub(super) fn is_json(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    // To look into a pipe would take from it.
    let first_byte = || {
        let mut first = [0];
        path.is_file().then(|| std::fs::File::open(path).ok()?.read_exact(&mut first).ok())??;
        Some(first)
    };
    ["json", "jsonl", "ndjson"].iter().any(|it| extension.eq_ignore_ascii_case(it))
        || first_byte() == Some(*b"{")
}
