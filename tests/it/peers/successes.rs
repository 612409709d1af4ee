use futures_util::{StreamExt, stream};
use tonic::Status;

use super::echoing;
use crate::support::{Call, Client, client::gzip, echo, fixtures, start};

/// Answers with the request's `x-set-` headers as metadata, and fails after them if it is asked to.
fn obedient() -> Client {
    start(fixtures(), async |call: Call| {
        let asked = call.metadata().clone().into_headers();
        let mut response = echo(call).await?;
        for (name, value) in asked
            .iter()
            .filter_map(|(name, value)| Some((name.as_str().strip_prefix("x-set-")?, value)))
        {
            let name: tonic::metadata::AsciiMetadataKey = name.parse().unwrap();
            response.metadata_mut().insert(name, value.to_str().unwrap().parse().unwrap());
        }
        match asked.contains_key("x-fail") {
            true => Ok(response.map(|_| stream::iter([Err(Status::not_found(""))]).boxed())),
            false => Ok(response),
        }
    })
}

#[tokio::test]
async fn a_handler_chooses_the_status_of_a_success() {
    for (code, status, body) in [
        ("201", 201, "{}"),
        ("303", 303, "{}"),
        ("204", 204, ""),
        ("304", 304, ""),
        ("404", 200, "{}"),
        ("ok", 200, "{}"),
    ] {
        let client = obedient().with("x-set-x-http-code", code).with("x-set-location", "/there");
        let answer = client.rest("POST /v1/items", "{}").await;
        assert_eq!(
            (answer.status, answer.text(), answer.header("location")),
            (status, body, "/there")
        );
        assert_eq!(
            (answer.header("x-http-code"), answer.header("content-type").is_empty()),
            ("", body.is_empty())
        );
    }
    let client = obedient().with("x-set-x-http-code", "202");
    assert_eq!(client.get("/v1/watch").await.status, 202);
    let failed = client.with("x-fail", "").get("/v1/watch").await;
    assert_eq!((failed.status, failed.header("x-http-code")), (404, ""));
}

#[tokio::test]
async fn the_headers_that_describe_raw_bytes_stay_with_them() {
    let client = obedient()
        .with("x-set-content-encoding", "br")
        .with("x-set-content-disposition", "attachment");
    let described = async |client: &Client, call| {
        let answer = client.rest(call, "{}").await;
        ["content-encoding", "content-disposition"].map(|name| answer.header(name).to_owned())
    };
    for call in ["POST /v1/uploads/a", "POST /v1/parts/a"] {
        assert_eq!(described(&client, call).await, ["br", "attachment"]);
        assert_eq!(described(&client.with("x-fail", ""), call).await, ["", ""]);
    }
    assert_eq!(described(&client, "POST /v1/items").await, ["", "attachment"]);

    let digest = start(fixtures(), async |call: Call| match call.metadata().get("content-md5") {
        Some(_) => Err(Status::aborted("")),
        None => echo(call).await,
    });
    let digest = digest.with("content-md5", "x");
    assert_eq!(digest.rest("POST /v1/uploads/a", "a").await.status, 409);
    assert_eq!(
        digest.with("content-encoding", "gzip").rest("POST /v1/uploads/a", gzip(b"a")).await.text(),
        "a"
    );
}

#[tokio::test]
async fn an_empty_upload_keeps_its_content_type() {
    for call in ["POST /v1/uploads/a", "POST /v1/parts/a"] {
        let answer = echoing(|it| it).with("content-type", "text/csv").rest(call, "").await;
        assert_eq!(
            (answer.status, answer.header("content-type"), answer.text()),
            (200, "text/csv", "")
        );
    }
}
