//! Certificates and keys, checked at the start so that a wrong file is named.

use std::path::Path;

use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};

use super::{Error, files};

pub(super) struct Pem<T> {
    pub text: String,
    pub parsed: T,
}

pub(super) fn certificates(
    flag: &str,
    path: &Path,
) -> Result<Pem<Vec<CertificateDer<'static>>>, Error> {
    read(flag, path, "PEM certificate", |text| {
        let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text).collect();
        all.ok().filter(|all| !all.is_empty())
    })
}

pub(super) fn key(flag: &str, path: &Path) -> Result<Pem<PrivateKeyDer<'static>>, Error> {
    read(flag, path, "unencrypted PEM private key", |text| PrivateKeyDer::from_pem_slice(text).ok())
}

fn read<T>(
    flag: &str,
    path: &Path,
    what: &str,
    parse: impl FnOnce(&[u8]) -> Option<T>,
) -> Result<Pem<T>, Error> {
    let text = files::text(&files::read(flag, path)?).unwrap_or_default();
    match parse(text.as_bytes()) {
        Some(parsed) => Ok(Pem { text, parsed }),
        None => Err(format!("{flag} {} holds no {what}", path.display()).into()),
    }
}
