use std::time::Duration;

use prost_reflect::{DescriptorPool, DynamicMessage};
use serde_json::{Value, json};
use tonic::{Code, Status};
use tonic_issues::{Envelope, Format, domain};
use tonic_types::{ErrorDetails, StatusExt};

use super::echoing;
use crate::support::{Answer, fail_with, fixtures, start_with};

fn body(answer: &Answer) -> Value {
    serde_json::from_slice(&answer.body).unwrap()
}

fn out_of_quota() -> Status {
    let mut details = ErrorDetails::with_error_info("QUOTA", "shop.example", []);
    details.set_retry_info(Some(Duration::from_millis(1500)));
    Status::with_error_details(Code::ResourceExhausted, "Slow down", details)
}

#[tokio::test]
async fn old_clients_get_the_handlers_code_message_and_details() {
    let client = |format| {
        start_with(fixtures(), |api| api, |it| it.error_format(format), fail_with(out_of_quota))
    };
    let answer = client(Format::Status).get("/v1/items/a").await;
    let status = body(&answer);
    assert_eq!(
        (answer.status, &status["code"], &status["message"]),
        (429, &json!(8), &json!("Slow down"))
    );
    let details = status["details"].as_array().unwrap();
    assert_eq!(
        details[0],
        json!({"@type": "type.googleapis.com/google.rpc.RetryInfo", "retryDelay": "1.500s"})
    );
    assert_eq!(
        (&details[1]["reason"], &details[2]["layer"]),
        (&json!("QUOTA"), &json!("LAYER_HTTP"))
    );

    let google = json!({"error": {"code": 429, "message": "Slow down", "status": "RESOURCE_EXHAUSTED", "details": details}});
    assert_eq!(body(&client(Format::Google).get("/v1/items/a").await), google);
    assert_eq!(
        body(&client(Format::Envelope).get("/v1/items/a?%24alt=json%3Benum-encoding%3Dint").await),
        google
    );
}

#[tokio::test]
async fn the_envelope_among_the_details_is_protojson_and_masking_holds() {
    let answer =
        echoing(|it| it.error_format(Format::Status)).get("/v1/items/a?pageSize=101").await;
    let mut details = body(&answer)["details"].take();
    assert_eq!(details[1]["fieldViolations"][0]["field"], "page_size");
    details[2].as_object_mut().unwrap().remove("@type");
    let pool = DescriptorPool::decode(tonic_issues::pb::FILE_DESCRIPTOR_SET).unwrap();
    let sent = DynamicMessage::deserialize(
        pool.get_message_by_name("tonic_issues.v1.Envelope").unwrap(),
        &details[2],
    );
    let envelope =
        Envelope::try_from(sent.unwrap().transcode_to::<tonic_issues::pb::Envelope>().unwrap())
            .unwrap();
    assert_eq!(envelope.to_json(), echoing(|it| it).get("/v1/items/a?pageSize=101").await.text());

    let leak = fail_with(|| Status::internal("password=hunter2"));
    let answer = start_with(fixtures(), |api| api, |it| it.error_format(Format::Google), leak)
        .get("/v1/items/a")
        .await;
    assert!(answer.status == 500 && !answer.text().contains("hunter2"), "{answer:?}");
}

#[test]
fn an_envelope_alone_can_be_shown_so_too() {
    let response = Envelope::from(domain::UNIQUE.at("email")).to_response(Format::Google);
    let shown: Value = serde_json::from_str(response.body()).unwrap();
    assert_eq!(
        (&shown["error"]["code"], &shown["error"]["status"]),
        (&json!(422), &json!("FAILED_PRECONDITION"))
    );
}
