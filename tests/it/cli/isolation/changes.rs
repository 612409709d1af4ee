//! SIGHUP.

use super::{Scene, eventually};
use crate::{
    cli::binary::Folder,
    support::{compile, fixtures},
};

#[tokio::test]
async fn a_reload_loses_no_call_and_a_bad_file_changes_nothing() {
    let folder = Folder::new();
    let translation = |text| format!("[contract]\nnumber_too_large = \"{text}\"\n");
    folder.write("sv.toml", translation("För stort"));
    folder.write("more.binpb", fixtures());
    let scene = Scene::in_folder(folder, "--translation sv.toml --descriptor-set more.binpb").await;
    let (folder, swedish) = (&scene.folder, scene.client.with("accept-language", "sv"));
    let detail = async || swedish.get("/v1/items/a?pageSize=101").await.detail();
    assert_eq!(detail().await, "För stort");

    folder.write("sv.toml", translation("Alldeles för stort"));
    folder.write("more.binpb", "no descriptor set");
    scene.gateway.signal("HUP").await;
    eventually("the reload fails", async || folder.log().contains("the reload failed")).await;
    assert!(folder.log().contains("more.binpb"));
    assert_eq!(detail().await, "För stort");

    let added = r#"service S { rpc GetFile(M) returns (M) { option (google.api.http).get = "/new"; } } message M {}"#;
    folder.write("more.binpb", compile(added));
    assert_eq!(swedish.get("/new?a=1").await.status, 404);
    scene.gateway.signal("HUP").await;
    eventually("the reload is done", async || folder.log().contains("reloaded")).await;
    assert_eq!(detail().await, "Alldeles för stort");
    assert_eq!(swedish.get("/new?a=1").await.outcome().1, "field_unknown");
    scene.finish().await;
}
