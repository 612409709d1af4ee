//! Several servers behind one gateway, and what their reflection tells.

use std::{convert::Infallible, net::SocketAddr};

use futures_util::{StreamExt, TryStreamExt, stream};
use http::Request;
use prost::Message;
use serde_json::json;
use tonic::{Code, Response, Status, body::Body};
use tonic_reflection::server::Builder;
use tower::{ServiceExt, service_fn};

use super::binary::Folder;
use crate::support::{Call, Handlers, client::field, compile, echo, schema::compile_source, serve};

/// `PACKAGE.S`, whose method `PACKAGE` has the route `/PACKAGE`.
fn api(package: &str) -> Vec<u8> {
    let source = format!(
        r#"syntax = "proto3"; package {package}; import "google/api/annotations.proto"; message M {{ string name = 1; }}
        service S {{ rpc {package}(M) returns (stream M) {{ option (google.api.http).get = "/{package}"; }} }}"#
    );
    renamed(compile_source(&source), package)
}

/// Names the last file of a set, by a field that overrides the one before it.
fn renamed(set: Vec<u8>, name: &str) -> Vec<u8> {
    let mut files = Vec::new();
    let mut rest = &set[..];
    while !rest.is_empty() {
        prost::encoding::decode_key(&mut rest).unwrap();
        prost::encoding::bytes::merge_repeated(
            prost::encoding::WireType::LengthDelimited,
            &mut files,
            &mut rest,
            Default::default(),
        )
        .unwrap();
    }
    let last: &mut Vec<u8> = files.last_mut().unwrap();
    last.extend(field(1, format!("{name}.proto").as_bytes()));
    files.iter().flat_map(|file| field(1, file)).collect()
}

fn reflecting(sets: &[&[u8]], handlers: Handlers) -> SocketAddr {
    let builder = sets.iter().fold(Builder::configure(), |builder, set| {
        builder.register_encoded_file_descriptor_set(set)
    });
    let reflection = builder.build_v1().unwrap();
    serve(service_fn(move |request: Request<Body>| {
        let (reflection, handlers) = (reflection.clone(), handlers.clone());
        async move {
            Ok::<_, Infallible>(match request.uri().path().starts_with("/grpc.reflection.v1.") {
                true => reflection.oneshot(request).await?,
                false => handlers.oneshot(request).await?,
            })
        }
    }))
}

fn server(package: &str) -> SocketAddr {
    reflecting(&[&api(package)], Handlers::new(&api(package), echo))
}

#[tokio::test]
async fn each_service_goes_to_its_own_server_and_each_server_is_asked() {
    let (folder, [a, b]) = (Folder::new(), ["a", "b"].map(server));
    let unreflecting = serve(Handlers::new(&api("c"), echo));
    folder.write("c.binpb", api("c"));
    let flags = format!(
        "--reflect --descriptor-set c.binpb --upstream http://{a} --upstream-for b.*=http://{b} --upstream-for c.S=http://{unreflecting}"
    );
    let gateway = folder.gateway(&flags).await;
    for path in ["/a?name=x", "/b?name=x", "/c?name=x"] {
        assert_eq!(gateway.client.get(path).await.ok(), json!({"result": {"name": "x"}}));
    }
    assert!(!folder.log().contains("WARN"), "{}", folder.log());

    let done = folder
        .run(&format!(
            "gateway --descriptor-set c.binpb --upstream-for d.*=http://{b} --check --strict"
        ))
        .await;
    for fault in ["`d.*`, which fits no service", "c.S has no upstream"] {
        assert!(done.code == 2 && done.errors.contains(fault), "{}", done.errors);
    }
}

#[tokio::test]
async fn different_servers_given_as_replicas_get_a_warning() {
    let (folder, [a, b]) = (Folder::new(), ["a", "b"].map(server));
    let (replicas, advice) =
        (format!("--upstream http://{a},http://{b}"), "services with --upstream-for");
    assert!(
        folder.run(&format!("gateway --reflect {replicas} --check")).await.errors.contains(advice)
    );

    folder.write("a.binpb", api("a"));
    let gateway = folder.gateway(&format!("--descriptor-set a.binpb {replicas}")).await;
    for _ in 0..100 {
        gateway.client.get("/a").await;
    }
    assert_eq!(folder.log().matches(advice).count(), 1);
}

#[tokio::test]
async fn the_type_of_a_detail_is_fetched_for_the_first_error_that_has_it() {
    let types = renamed(
        compile("message Early { string sold_by = 1; } message Late { string sold_by = 1; }"),
        "errors",
    );
    let name = |message: &str| format!("type.googleapis.com/t.{message}");
    let handlers = Handlers::new(&api("a"), move |call: Call| async move {
        let first = call.into_inner().try_next().await?.unwrap();
        let message = first.get_field_by_name("name").unwrap().as_str().unwrap().to_owned();
        let details = vec![prost_types::Any { type_url: name(&message), value: field(1, b"us") }];
        let whole = tonic_types::pb::Status { code: 10, message: "no".into(), details };
        let status = Status::with_details(Code::Aborted, "no", whole.encode_to_vec().into());
        match &*message {
            "Late" => Ok(Response::new(stream::iter([Ok(first), Err(status)]).boxed())),
            _ => Err(status),
        }
    });
    let (folder, upstream) = (Folder::new(), reflecting(&[&api("a"), &types], handlers));
    for message in ["Early", "Late"] {
        let gateway = folder.gateway(&format!("--reflect --upstream http://{upstream}")).await;
        let answer = gateway.client.get(&format!("/a?name={message}")).await;
        let shown = json!({"@type": name(message), "soldBy": "us"}).to_string();
        assert!(answer.text().contains(&shown), "{} {}", answer.text(), folder.log());
        assert_eq!(gateway.client.get("/a?name=Nowhere").await.status, 409);
        assert!(folder.log().contains("cannot be fetched"));
    }
}
