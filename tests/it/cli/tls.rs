//! Mutual TLS on both sides of the gateway.

use std::net::SocketAddr;

use rcgen::{BasicConstraints, CertificateParams, CertifiedKey, DnType, IsCa, KeyPair, SanType};
use tonic::{
    body::Body,
    transport::{Certificate, Channel, ClientTlsConfig, Identity, Server, ServerTlsConfig},
};
use tower::ServiceExt;

use super::binary::Folder;
use crate::support::{Call, Handlers, echo, fixtures, serve, server::listen};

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

#[tokio::test]
async fn the_upstream_is_told_of_the_callers_certificate_which_cannot_be_forged() {
    let folder = Folder::new();
    let (gateway, key) = (identity(&folder, "gateway"), KeyPair::generate().unwrap());
    let mut about = CertificateParams::new(["app.example".into()]).unwrap();
    about.distinguished_name.push(DnType::CommonName, "Åsa \";URI=x");
    about.subject_alt_names.push(SanType::URI("spiffe://a/b;DNS=c".try_into().unwrap()));
    let certificate = about.self_signed(&key).unwrap();
    folder.write("caller.crt", certificate.pem());
    let (sender, mut seen) = tokio::sync::mpsc::unbounded_channel();
    let upstream = serve(Handlers::new(fixtures(), move |call: Call| {
        let values = call.metadata().get_all("x-forwarded-client-cert");
        sender
            .send(values.iter().map(|it| it.to_str().unwrap().to_owned()).collect::<Vec<_>>())
            .unwrap();
        echo(call)
    }));
    let flags = "--tls-cert gateway.crt --tls-key gateway.key --tls-client-ca caller.crt --forward-client-cert --metadata-prefix";
    let running = folder.before(upstream, flags).await;

    let tls = ClientTlsConfig::new().domain_name("localhost").ca_certificate(gateway.1);
    let tls = tls.identity(Identity::from_pem(certificate.pem(), key.serialize_pem()));
    let endpoint = Channel::from_shared(format!("https://{}", running.client.address)).unwrap();
    let forged = http::Request::get("/v1/items/a").header("x-forwarded-client-cert", "URI=root");
    let forged =
        forged.header("grpc-metadata-x-forwarded-client-cert", "URI=root").body(Body::empty());
    endpoint.tls_config(tls).unwrap().connect_lazy().oneshot(forged.unwrap()).await.unwrap();

    let [header] = seen.recv().await.unwrap().try_into().unwrap();
    let (hash, rest) = header.split_once(";Cert=\"").unwrap();
    let (pem, names) = rest.split_once("\";").unwrap();
    let digest = ring::digest::digest(&ring::digest::SHA256, certificate.der());
    assert_eq!(format!("{digest:?}").replace("SHA256:", "Hash="), hash);
    assert_eq!(percent_encoding::percent_decode_str(pem).decode_utf8().unwrap(), certificate.pem());
    assert_eq!(
        names,
        r#"Subject="CN=\C3\85sa \"\;URI=x";URI="spiffe://a/b;DNS=c";DNS=app.example"#
    );
}

#[tokio::test]
async fn a_certificate_that_is_marked_as_an_authority_gets_advice() {
    let (folder, key) = (Folder::new(), KeyPair::generate().unwrap());
    let mut about = CertificateParams::new(["127.0.0.1".into()]).unwrap();
    about.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let certificate = about.self_signed(&key).unwrap().pem();
    folder.write("upstream.crt", &certificate);
    let (address, incoming) = listen();
    let tls = ServerTlsConfig::new().identity(Identity::from_pem(certificate, key.serialize_pem()));
    let server = Server::builder().tls_config(tls).unwrap();
    tokio::spawn(server.serve_with_incoming(Handlers::new(fixtures(), echo), incoming));
    let flags = format!(
        "--descriptor-set api.binpb --upstream https://{address} --upstream-ca upstream.crt"
    );
    assert_eq!(folder.gateway(&flags).await.client.get("/v1/items/a").await.status, 503);
    assert!(folder.log().contains("basicConstraints=critical,CA:FALSE"), "{}", folder.log());
}
