//! The addresses of an upstream's host name.

use std::{io, time::Duration};

use tokio::{net::lookup_host, time::timeout};

use super::connector::{Address, Target};

/// At least one.
pub(super) async fn addresses(target: &Target, patience: Duration) -> io::Result<Vec<Address>> {
    let address = |socket| Address { target: target.clone(), socket };
    let Some(host) = target.host() else {
        return Ok(vec![address(None)]);
    };
    let mut sockets: Vec<_> = timeout(patience, lookup_host(host)).await??.collect();
    sockets.sort();
    sockets.dedup();
    match sockets.is_empty() {
        true => Err(io::Error::other("it has no address")),
        false => Ok(sockets.into_iter().map(Some).map(address).collect()),
    }
}
