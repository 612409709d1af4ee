//! Runs the servers of `docs/adopting.md`, as they are printed there.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use rcgen::{CertifiedKey, KeyPair};
use shop::pb::{Order, shop_client::ShopClient};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};
use tokio_rustls::{
    TlsConnector,
    rustls::{
        ClientConfig, RootCertStore, ServerConfig,
        crypto::{CryptoProvider, ring},
        pki_types::PrivateKeyDer,
    },
};
use tonic::transport::{
    Certificate, Channel, ClientTlsConfig, Identity, Server, ServerTlsConfig, server::TcpIncoming,
};
use tonic_issues::{Api, StatusExt};

mod step_2 {
    include!(concat!(env!("OUT_DIR"), "/passive.rs"));

    pub fn start(address: SocketAddr) {
        tokio::spawn(serve(address));
    }
}

mod with_tls {
    include!(concat!(env!("OUT_DIR"), "/tls.rs"));

    pub fn start(api: Api, listener: TcpListener, tls: ServerConfig) -> tokio::task::AbortHandle {
        tokio::spawn(serve_tls(api, listener, tls)).abort_handle()
    }
}

async fn listen() -> (SocketAddr, TcpListener) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    (listener.local_addr().unwrap(), listener)
}

async fn connect(address: SocketAddr) -> ShopClient<Channel> {
    for _ in 0..500 {
        if let Ok(client) = ShopClient::connect(format!("http://{address}")).await {
            return client;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("nothing listens on {address}");
}

#[tokio::test]
async fn the_passive_server_answers_as_the_bare_one_does() {
    let (bare, listener) = listen().await;
    let incoming = TcpIncoming::from(listener);
    tokio::spawn(Server::builder().add_service(shop::server()).serve_with_incoming(incoming));
    let passive = listen().await.0;
    step_2::start(passive);
    let (mut bare, mut passive) = (connect(bare).await, connect(passive).await);

    let breaks_a_rule = Order { item: "tea".into(), quantity: 0 };
    let before = bare.place_order(breaks_a_rule.clone()).await.unwrap().into_inner();
    let after = passive.place_order(breaks_a_rule).await.unwrap().into_inner();
    assert_eq!(after, before);

    for (item, issue) in [
        ("coffee".to_owned(), "bad_request"),
        ("cake".to_owned(), "internal_server_error"),
        ("x".repeat(5 << 20), "content_too_large"),
    ] {
        let order = Order { item, quantity: 1 };
        let mut before = bare.place_order(order.clone()).await.unwrap_err();
        let mut after = passive.place_order(order).await.unwrap_err();
        assert_eq!(after.issues().first().code(), issue);

        assert!(after.metadata_mut().remove_bin("tonic-issues-bin").is_some());
        before.metadata_mut().remove("date");
        after.metadata_mut().remove("date");
        assert_eq!(format!("{after:?}"), format!("{before:?}"));
    }
}

#[allow(deprecated, reason = "ring needs no C++ compiler, and tonic's `tls-ring` uses it too")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

/// A REST call by a client that offers only HTTP/1.1, as Python's requests and Node's fetch do.
async fn post(address: SocketAddr, server: &CertifiedKey<KeyPair>) -> io::Result<String> {
    let mut roots = RootCertStore::empty();
    roots.add(server.cert.der().clone()).unwrap();
    let builder =
        ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    let mut config = builder.unwrap().with_root_certificates(roots).with_no_client_auth();
    config.alpn_protocols = vec![b"http/1.1".to_vec()];

    let socket = TcpStream::connect(address).await?;
    let connector = TlsConnector::from(Arc::new(config));
    let mut connection = connector.connect("localhost".try_into().unwrap(), socket).await?;
    let request = "POST /v1/orders HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\ncontent-length: 2\r\n\r\n{}";
    connection.write_all(request.as_bytes()).await?;
    let mut answer = String::new();
    connection.read_to_string(&mut answer).await?;
    Ok(answer)
}

#[tokio::test]
async fn with_the_recipe_one_tls_port_serves_grpc_and_http_1() {
    let server = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();

    // With tonic's own TLS, the handshake fails.
    let (address, listener) = listen().await;
    let identity = Identity::from_pem(server.cert.pem(), server.signing_key.serialize_pem());
    let own = Server::builder().tls_config(ServerTlsConfig::new().identity(identity)).unwrap();
    let own = own.accept_http1(true).add_service(shop::server());
    tokio::spawn(own.serve_with_incoming(TcpIncoming::from(listener)));
    let refusal = post(address, &server).await.unwrap_err();
    assert!(refusal.to_string().contains("NoApplicationProtocol"), "{refusal}");

    let (address, listener) = listen().await;
    let key = PrivateKeyDer::try_from(server.signing_key.serialize_der()).unwrap();
    let certificates = vec![server.cert.der().clone()];
    let builder =
        ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    let tls = builder.unwrap().with_no_client_auth().with_single_cert(certificates, key);
    let api = Api::builder(shop::pb::DESCRIPTOR_SET).passive(true).build().unwrap();
    let running = with_tls::start(api, listener, tls.unwrap());

    // A caller that never starts its handshake holds up neither of the others.
    let _silent = TcpStream::connect(address).await.unwrap();
    let answer = post(address, &server).await.unwrap();
    assert!(
        answer.starts_with("HTTP/1.1 400") && answer.contains(r#""pointer":"/item""#),
        "{answer}"
    );

    let trusted = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(server.cert.pem()));
    let endpoint = Channel::from_shared(format!("https://{address}")).unwrap();
    let channel = endpoint.tls_config(trusted.domain_name("localhost")).unwrap().connect().await;
    let order = Order { item: "tea".into(), quantity: 1 };
    let answer = ShopClient::new(channel.unwrap()).place_order(order.clone()).await.unwrap();
    assert_eq!(answer.into_inner(), order);

    running.abort();
    for _ in 0..500 {
        if TcpListener::bind(address).await.is_ok() {
            return;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("the server that has stopped still has its port");
}
