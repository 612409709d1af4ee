//! Mutual TLS on both sides of the gateway.

use std::net::SocketAddr;

use rcgen::CertifiedKey;
use tonic::{
    body::Body,
    transport::{Certificate, Channel, ClientTlsConfig, Identity, Server, ServerTlsConfig},
};
use tower::ServiceExt;

use super::binary::Folder;
use crate::support::{Handlers, echo, fixtures, server::listen};

/// A self-signed certificate for `localhost`, which is also written to `NAME.crt` and `NAME.key`.
fn identity(folder: &Folder, name: &str) -> (Identity, Certificate) {
    let CertifiedKey { cert, signing_key } =
        rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
    folder.write(&format!("{name}.crt"), cert.pem());
    folder.write(&format!("{name}.key"), signing_key.serialize_pem());
    (Identity::from_pem(cert.pem(), signing_key.serialize_pem()), Certificate::from_pem(cert.pem()))
}

async fn status(address: SocketAddr, tls: ClientTlsConfig) -> Option<u16> {
    let endpoint =
        Channel::from_shared(format!("https://{address}")).unwrap().tls_config(tls).unwrap();
    let request = http::Request::get("/v1/items/a").body(Body::empty()).unwrap();
    Some(endpoint.connect_lazy().oneshot(request).await.ok()?.status().as_u16())
}

#[tokio::test]
async fn each_side_is_served_only_with_a_certificate_that_the_other_trusts() {
    let folder = Folder::new();
    let [upstream, gateway, caller] =
        ["upstream", "gateway", "caller"].map(|name| identity(&folder, name));
    let (address, incoming) = listen();
    let tls = ServerTlsConfig::new().identity(upstream.0).client_ca_root(gateway.1.clone());
    let server = Server::builder().tls_config(tls).unwrap();
    tokio::spawn(server.serve_with_incoming(Handlers::new(fixtures(), echo), incoming));

    let flags = format!(
        "--descriptor-set api.binpb --tls-cert gateway.crt --tls-key gateway.key --tls-client-ca caller.crt \
         --upstream https://{address} --upstream-server-name localhost --upstream-cert gateway.crt --upstream-key gateway.key"
    );
    let anonymous = ClientTlsConfig::new().domain_name("localhost").ca_certificate(gateway.1);
    let known = anonymous.clone().identity(caller.0);

    let trusting = folder.gateway(&format!("{flags} --upstream-ca upstream.crt")).await;
    assert_eq!(status(trusting.client.address, known.clone()).await, Some(200));
    assert_eq!(status(trusting.client.address, anonymous).await, None);
    let doubting = folder.gateway(&format!("{flags} --upstream-ca caller.crt")).await;
    assert_eq!(status(doubting.client.address, known).await, Some(503));

    let flags = flags.replace("--tls-key gateway", "--tls-key caller");
    let mismatched = folder.run(&format!("gateway {flags} --upstream-ca upstream.crt")).await;
    assert!(
        mismatched.errors.starts_with("error: --tls-key does not go with --tls-cert"),
        "{}",
        mismatched.errors
    );
}
