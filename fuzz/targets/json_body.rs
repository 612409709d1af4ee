//! Any body gets an answer, and what the reader accepts is JSON that survives a round trip.
#![no_main]

use bytes::Bytes;
use tonic_issues::__internals::{json_to_wire, wire_to_json};
use tonic_issues_fuzz::{API, call};

const ROUTES: [(&str, &str); 10] = [
    ("POST", "/v1/all"),
    ("POST", "/v1/items"),
    ("PATCH", "/v1/docs/1"),
    ("PUT", "/v1/tags"),
    ("POST", "/v1/chat"),
    ("POST", "/v1/rooms/a:chat"),
    ("POST", "/rules.Rules/CheckLists"),
    ("POST", "/rules.Rules/CheckMaps"),
    ("POST", "/rules.Rules/CheckChoices"),
    ("POST", "/rules.Rules/CheckKnown"),
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, body)) = data.split_first() else { return };
    let (method, path) = ROUTES[usize::from(*choice) % ROUTES.len()];
    let request = http::Request::builder().method(method).uri(path);
    let request = match choice {
        0xf0.. => request.header("content-encoding", "gzip"),
        0xe0.. => request.header("content-type", "application/json; charset=utf-16"),
        _ => request,
    };
    call(request.body(Bytes::copy_from_slice(body).into()).unwrap());

    let Ok(text) = str::from_utf8(body) else { return };
    for name in ["types.All", "legacy.Old"] {
        let Ok(wire) = json_to_wire(&API, name, text, true) else { continue };
        serde_json::from_str::<serde_json::value::Value>(text).map(drop).unwrap_or_else(|error| {
            assert!(
                error.to_string().contains("out of range")
                    || error.to_string().contains("recursion"),
                "{error}"
            );
        });
        let written = wire_to_json(&API, name, &wire, false, false).unwrap();
        let again = json_to_wire(&API, name, str::from_utf8(&written).unwrap(), false).unwrap();
        assert_eq!(wire_to_json(&API, name, &again, false, false).unwrap(), written);
    }
});
