//! Any Connect request gets an answer in Connect's form.
#![no_main]

use bytes::Bytes;
use serde_json::Value;
use tonic_issues_fuzz::{POOL, answer};

const TYPES: [&str; 4] = ["json", "proto", "connect+json", "connect+proto"];
const CODINGS: [&str; 4] = ["identity", "gzip", "deflate", "zstd"];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[method, choice], body)) = data.split_first_chunk() else { return };
    let methods: Vec<_> = POOL.services().flat_map(|it| it.methods().collect::<Vec<_>>()).collect();
    let method = &methods[usize::from(method) % methods.len()];
    let path = format!("/{}/{}", method.parent_service().full_name(), method.name());
    let request = http::Request::builder().header("connect-protocol-version", "1");
    let request =
        if choice & 1 == 1 || choice >= 0xc0 { request.header("x-binary", "1") } else { request };
    let coding = CODINGS[usize::from(choice >> 2 & 3)];
    let request = match choice {
        0xc0.. => request.uri([path.as_bytes(), b"?", body].concat()).body(Default::default()),
        _ => request
            .method("POST")
            .uri(path)
            .header("content-type", format!("application/{}", TYPES[usize::from(choice & 3)]))
            .header("content-encoding", coding)
            .header("connect-content-encoding", coding)
            .body(Bytes::copy_from_slice(body).into()),
    };
    let Ok(request) = request else { return };

    let (parts, body) = answer(request);
    if !parts.status.is_success() {
        assert!(serde_json::from_slice::<Value>(&body).unwrap()["code"].is_string());
    } else if parts.headers["content-type"].as_bytes().starts_with(b"application/connect+") {
        let mut rest = &body[..];
        while let Some(([0, length @ ..], after)) = rest.split_first_chunk::<5>() {
            rest = &after[u32::from_be_bytes(*length) as usize..];
        }
        assert!(rest[0] == 2 && serde_json::from_slice::<Value>(&rest[5..]).unwrap().is_object());
    }
});
