use std::time::Duration;

use serde_json::json;
use tonic::Status;
use tonic_issues::{StatusExt, http};

use crate::{
    rules::schema,
    support::{fail_with, start_with},
};

const PUSHBACK: &str = "grpc-retry-pushback-ms";

/// The pushback over gRPC, and `Retry-After` over REST.
async fn delays(make: fn() -> Status) -> (Vec<String>, String) {
    let unannotated = |api: tonic_issues::ApiBuilder| api.serve_unannotated(true);
    let client = start_with(&schema("", ""), unannotated, |it| it, fail_with(make));
    let (answer, status) = client.both("POST /t.S/Call", "{}", "Call", json!({})).await;
    assert!(!answer.headers.contains_key(PUSHBACK));
    let values = status.metadata().get_all(PUSHBACK).iter().map(|it| it.to_str().unwrap().into());
    (values.collect(), answer.header("retry-after").into())
}

fn pushing_back(mut status: Status, millis: &'static str) -> Status {
    status.metadata_mut().insert(PUSHBACK, millis.parse().unwrap());
    status
}

/// The status as a client of another service gets it.
fn received(status: Status) -> Status {
    Status::from_header_map(status.into_http::<()>().headers()).unwrap()
}

#[tokio::test]
async fn a_delay_is_a_pushback_and_a_pushback_is_a_delay() {
    fn busy(delay: Duration) -> Status {
        http::SERVICE_UNAVAILABLE.retry_after(delay).into()
    }
    type Case = (fn() -> Status, &'static [&'static str], &'static str);
    let cases: [Case; 11] = [
        (|| busy(Duration::from_secs(2)), &["2000"], "2"),
        (|| busy(Duration::from_micros(1500)), &["2"], "1"),
        (|| busy(Duration::from_secs(1 << 32)), &["2147483647"], "4294967296"),
        (|| busy(Duration::ZERO), &["1"], "0"),
        (|| pushing_back(Status::unavailable("Busy"), "0"), &["1"], "0"),
        (|| pushing_back(busy(Duration::from_secs(1)), "5000"), &["5000"], "1"),
        (|| received(pushing_back(busy(Duration::from_secs(1)), "5000")), &["5000"], "1"),
        (|| http::SERVICE_UNAVAILABLE.into(), &[], ""),
        (|| pushing_back(Status::unavailable("Busy"), "2500"), &["2500"], "3"),
        (|| pushing_back(Status::unavailable("Busy"), "-1"), &["-1"], ""),
        (
            || busy(Duration::ZERO).with_issues(http::GONE.retry_after(Duration::from_secs(5))),
            &["5000"],
            "5",
        ),
    ];
    for (make, pushback, retry_after) in cases {
        let (found, header) = delays(make).await;
        assert_eq!((found.join(","), &*header), (pushback.join(","), retry_after));
    }
}
