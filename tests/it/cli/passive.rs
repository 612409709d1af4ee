//! The standalone gateway with `--passive`.

use futures_util::StreamExt;
use serde_json::json;
use tonic::{Response, Status};
use tonic_issues::StatusExt;

use super::binary::Folder;
use crate::support::{Call, Client, Handlers, brief, fixtures, serve, server::Reply};

/// Fails with the deadline that it was given, if the request has a name.
async fn upstream(call: Call) -> Reply {
    let timeout = call.metadata().get("grpc-timeout").map(|value| value.to_str().unwrap());
    let status = Status::internal(format!("deadline: {}", timeout.unwrap_or("none")));
    let request = call.into_inner().next().await.unwrap()?;
    if request.has_field_by_name("name") {
        return Err(status);
    }
    Ok(Response::new(futures_util::stream::iter([Ok(request)]).boxed()))
}

#[tokio::test]
async fn grpc_callers_get_what_the_upstream_gives_and_rest_callers_are_protected() {
    let (folder, address) = (Folder::new(), serve(Handlers::new(fixtures(), upstream)));
    let gateway = folder.before(address, "--passive").await;
    let direct = Client::new(address, fixtures());

    // The upstream's own limit refuses the last of these.
    for request in [json!({"name": "a"}), json!({"tags": ["x".repeat(5 << 20)]})] {
        let before = direct.grpc("Create", request.clone()).await.unwrap_err();
        let after = gateway.client.grpc("Create", request).await.unwrap_err();
        let says =
            |status: &Status| (status.code(), status.message().to_owned(), status.details().len());
        assert_eq!(says(&after), says(&before));
        assert!(after.metadata().contains_key("tonic-issues-bin"));
    }
    assert!(gateway.client.grpc("Create", json!({"pageSize": 101})).await.is_ok());
    folder.until_logged("the layer would refuse a request that breaks its rules").await;

    assert_eq!(gateway.client.rest("POST /v1/items", r#"{"pageSize":101}"#).await.status, 400);
    assert_eq!(gateway.client.get("/v1/items/a").await.detail(), "Internal Server Error");

    // The masked text is in the log, and shows that REST has kept the command's default deadline.
    folder.until_logged("deadline: ").await;
    assert!(!folder.log().contains("deadline: none"));
}

#[tokio::test]
async fn a_flag_that_is_given_too_wins() {
    let (folder, address) = (Folder::new(), serve(Handlers::new(fixtures(), upstream)));
    let flags = "--passive --enforce-rules --mask-internal-errors --max-message-size 1KiB";
    let gateway = folder.before(address, flags).await;
    for (request, issue) in [
        (json!({"pageSize": 101}), "/pageSize number_too_large actual=101 max=100"),
        (json!({"name": "x".repeat(2000)}), "content_too_large max=1024"),
    ] {
        let status = gateway.client.grpc("Create", request).await.unwrap_err();
        assert_eq!(brief(&status.issues()), [issue]);
    }
    let status = gateway.client.grpc("Create", json!({"name": "a"})).await.unwrap_err();
    assert_eq!(status.message(), "Internal Server Error");
}

#[tokio::test]
async fn the_passive_settings_are_keys_of_the_configuration_file() {
    let (folder, address) = (Folder::new(), serve(Handlers::new(fixtures(), upstream)));
    let file = "version = 1\npassive = true\nenvelope-in = 'details'\nmask-statuses = false\nenforce-rules = ['routes.Routes']";
    folder.write("gateway.toml", file);
    let gateway = folder.before(address, "--config gateway.toml").await;

    let status = gateway.client.grpc("Create", json!({"name": "a"})).await.unwrap_err();
    assert_eq!(status.message(), "deadline: none");
    assert!(!status.metadata().contains_key("tonic-issues-bin") && !status.details().is_empty());
    assert!(gateway.client.grpc("Create", json!({"pageSize": 101})).await.is_err());
}
