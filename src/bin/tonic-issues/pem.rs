//! Certificates and keys, checked at the start so that a wrong file is named.

use std::{io, path::Path, sync::Arc};

use tokio_rustls::rustls::{
    RootCertStore,
    crypto::{CryptoProvider, ring},
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};

use super::{Error, files};

/// It has no post-quantum key exchange. tonic uses it too, and it is quick to build.
#[allow(deprecated)]
pub(super) fn provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

pub(super) fn roots(flag: &str, path: &Path) -> Result<RootCertStore, Error> {
    let mut roots = RootCertStore::empty();
    for root in certificates(flag, path)? {
        roots.add(root).map_err(|error| format!("{flag} {}: {error}", path.display()))?;
    }
    Ok(roots)
}

pub(super) fn certificates(flag: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    read(flag, path, "PEM certificate", |text| {
        let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text).collect();
        all.ok().filter(|all| !all.is_empty())
    })
}

pub(super) fn key(flag: &str, path: &Path) -> Result<PrivateKeyDer<'static>, Error> {
    read(flag, path, "unencrypted PEM private key", |text| PrivateKeyDer::from_pem_slice(text).ok())
}

/// Says what to do about the certificate that `openssl req -x509` makes by default.
pub(super) fn with_advice(error: io::Error) -> io::Error {
    const ADVICE: &str = "the peer's certificate is marked as an authority's: make it with `-addext basicConstraints=critical,CA:FALSE`";
    match error.to_string().contains("CaUsedAsEndEntity") {
        true => io::Error::new(error.kind(), format!("{error}: {ADVICE}")),
        false => error,
    }
}

fn read<T>(
    flag: &str,
    path: &Path,
    what: &str,
    parse: impl FnOnce(&[u8]) -> Option<T>,
) -> Result<T, Error> {
    let text = files::text(&files::read(flag, path)?).unwrap_or_default();
    parse(text.as_bytes())
        .ok_or_else(|| format!("{flag} {} holds no {what}", path.display()).into())
}
