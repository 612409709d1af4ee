use serde_json::json;
use tonic_issues::{Path, StatusExt, domain, path};

use crate::{
    rules::schema,
    support::{Client, fail_with, logs::Logs, start_with},
};

fn failing_at(path: Path, checks_paths: bool) -> Client {
    let set = schema(
        "User user = 1; repeated User others = 2; map<string, User> by_name = 3;
         google.protobuf.Struct extra = 4; oneof way { string mail = 5; }",
        "message User { string display_name = 1; }",
    );
    let handler = fail_with(move || domain::INVALID.at(&path));
    start_with(&set, |api| api.check_paths(checks_paths), |it| it, handler)
}

#[tokio::test]
async fn a_path_that_the_request_lacks_is_warned_of_once_and_fails_a_test() {
    let logs = Logs::capture();
    for (path, why) in [
        (
            path!["others", 3, "dispay_name"],
            "`dispay_name`, which t.M.others does not have: did you mean `display_name`?",
        ),
        (
            path!["user.display_name"],
            "`user.display_name`, which t.M does not have: a string is one key, so give the steps one by one",
        ),
        (path!["mail", "host"], "`host`, which t.M.mail does not have"),
    ] {
        let (why, client) = (format!("an issue is at {why}"), failing_at(path.clone(), false));
        for _ in 0..2 {
            let issues = client.grpc("Call", json!({})).await.unwrap_err().issues();
            assert_eq!(issues.first().path(), &path);
        }
        let warnings = logs.take().into_iter().filter(|event| event["level"] == "WARN");
        assert_eq!(warnings.map(|event| event["message"].clone()).collect::<Vec<_>>(), [&*why]);

        let status = failing_at(path, true).grpc("Call", json!({})).await.unwrap_err();
        assert_eq!(
            (status.code(), status.issues().first().detail()),
            (tonic::Code::Internal, &*why)
        );
        logs.take();
    }
}

#[tokio::test]
async fn every_path_that_a_request_can_have_passes() {
    for path in [
        path![],
        path!["user", "displayName"],
        path!["by_name", "any.key", "display_name"],
        path!["extra", "a", 0, "b"],
        path!["way"],
    ] {
        let status = failing_at(path, true).grpc("Call", json!({})).await.unwrap_err();
        assert!(status.issues().has(domain::INVALID), "{status}");
    }
}

#[tokio::test]
async fn a_key_that_the_caller_made_up_is_no_mistake_of_the_handlers() {
    let client = crate::rules::server(&schema("", ""), |api| api.check_paths(true));
    let deep = format!(r#"{{"x": {}}}"#, "[".repeat(200));
    for body in [r#"{"x": 1}"#, r#"{"x": 1, "x": 2}"#, &deep] {
        assert_eq!(client.rest("POST /t.S/Call", body).await.status, 400, "{body}");
    }
}
