use serde_json::json;

use crate::{
    rules::{schema, server},
    support::logs::Logs,
};

#[tokio::test]
async fn a_response_that_breaks_its_rules_is_logged_with_no_values_and_sent() {
    let logs = Logs::capture();
    let set = schema(
        "string email = 1; string note = 2;",
        "service R { rpc Echo(M) returns (stream Out); }
         message Out { string email = 1 [(buf.validate.field).string.email = true];
                       string note = 2 [(google.api.field_behavior) = REQUIRED]; }",
    );
    let client = server(&set, |api| api.check_responses(true).require_field_behavior(true));
    let (good, bad) = (json!({"email": "a@example.com"}), json!({"email": "private"}));

    client.grpc("Echo", good).await.unwrap();
    assert_eq!(logs.take(), [json!(null); 0]);

    assert_eq!(client.grpc("Echo", bad.clone()).await.unwrap(), bad);
    assert!(client.rest("POST /t.R/Echo", bad.to_string()).await.text().contains("private"));
    let event = json!({
        "level": "WARN", "message": "a response breaks its rules",
        "method": "/t.R/Echo", "issues": "/email value_invalid",
    });
    assert_eq!(logs.take(), [event.clone(), event]);

    server(&set, |api| api).grpc("Echo", bad).await.unwrap();
    assert_eq!(logs.take(), [json!(null); 0]);
}
