//! Notices when replicas are not of one server: one lacks a method that another has.

use std::sync::{
    Mutex, PoisonError,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use super::connector::Address;

/// Callers can make up methods, so only the latest few are remembered.
const REMEMBERED: usize = 8;
const UNIMPLEMENTED: &[u8] = b"12";

#[derive(Default)]
pub(super) struct Mismatch {
    is_suspicious: AtomicBool,
    has_warned: AtomicBool,
    /// Methods, each with a backend that lacks it.
    lacking: Mutex<Vec<(String, Address)>>,
}

impl Mismatch {
    /// `status` is the one in the answer's headers.
    pub fn note(&self, method: &str, backend: &Address, status: Option<&[u8]>) {
        let is_lacking = status == Some(UNIMPLEMENTED);
        let is_telling = is_lacking || (status.is_none() && self.is_suspicious.load(Relaxed));
        if !is_telling || self.has_warned.load(Relaxed) {
            return;
        }
        let lacking = &mut *self.lacking.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lacking.iter().find(|it| it.0 == method);
        match known.map(|it| &it.1) {
            None if is_lacking => {
                lacking.insert(0, (method.to_owned(), backend.clone()));
                lacking.truncate(REMEMBERED);
                self.is_suspicious.store(true, Relaxed);
            }
            Some(other) if !is_lacking && other.target != backend.target => {
                self.has_warned.store(true, Relaxed);
                let (has_it, lacks_it) = (backend.to_string(), other.to_string());
                tracing::warn!(target: "tonic_issues", method, has_it, lacks_it, "{DIFFERENT_SERVERS}");
            }
            _ => {}
        }
    }
}

pub(crate) const DIFFERENT_SERVERS: &str = "calls are spread over upstreams that have different methods: if they are different servers, name each one's services with --upstream-for";
