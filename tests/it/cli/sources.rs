//! The three sources of a schema.

use prost::Message;
use tonic::{service::Routes, transport::Server};
use tonic_reflection::server::Builder;

use super::binary::Folder;
use crate::support::{fixtures, schema::ROOT, server::listen};

fn upstream(routes: Routes) -> String {
    let (address, incoming) = listen();
    tokio::spawn(Server::builder().add_routes(routes).serve_with_incoming(incoming));
    format!("--upstream http://{address}")
}

#[tokio::test]
async fn every_source_gives_the_same_routes_and_rules() {
    let folder = Folder::new();
    for entry in std::fs::read_dir(format!("{ROOT}/tests/protos")).unwrap().map(Result::unwrap) {
        folder.write(
            &format!("protos/{}", entry.file_name().display()),
            std::fs::read(entry.path()).unwrap(),
        );
    }
    let reflection = || Builder::configure().register_encoded_file_descriptor_set(fixtures());
    let v1 = upstream(Routes::new(reflection().build_v1().unwrap()));
    let v1alpha = upstream(Routes::new(reflection().build_v1alpha().unwrap()));

    let mut banners = Vec::new();
    for source in [
        format!("--descriptor-set api.binpb {v1}"),
        format!("--proto protos/routes.proto protos/rules.proto protos/legacy.proto {v1}"),
        format!("--proto routes.proto,rules.proto,legacy.proto -I protos {v1}"),
        format!("--reflect {v1}"),
        format!("--reflect {v1alpha}"),
    ] {
        let gateway = folder.gateway(&format!("{source} --serve-unannotated")).await;
        assert_eq!(
            gateway.client.get("/v1/items/a?pageSize=101").await.outcome(),
            (400, "number_too_large".into())
        );
        banners.push(gateway.banner);
    }
    assert!(banners[0].contains(&"GET /v1/items/{name} -> routes.Routes.GetItem".to_owned()));
    banners.iter().for_each(|banner| assert_eq!(*banner, banners[0]));
}

#[tokio::test]
async fn an_upstream_that_cannot_give_its_whole_schema_is_refused() {
    let decoded = prost_types::FileDescriptorSet::decode(fixtures()).unwrap();
    let lossy =
        Routes::new(Builder::configure().register_file_descriptor_set(decoded).build_v1().unwrap());
    for (routes, why) in [
        (lossy, "give those to server reflection too"),
        (Routes::default(), "has no server reflection"),
    ] {
        let done = Folder::new().run(&format!("openapi --reflect {}", upstream(routes))).await;
        assert!(done.code == 2 && done.errors.contains(why), "{}", done.errors);
    }
}
