use std::time::Duration;

use futures_util::{StreamExt, stream};
use prost::{Message, Name};
use prost_reflect::{DescriptorPool, DynamicMessage};
use serde_json::{Value, json};
use tonic::{Code, Request, Response, Status};
use tonic_issues::{Api, ApiBuilder, Envelope, GatewayLayer, domain, http, path, pb::RpcStatus};
use tonic_types::{ErrorDetails, StatusExt};

use crate::support::{brief, compile, logs::Logs, start_with};

#[derive(Message)]
struct Batch {
    #[prost(message, repeated, tag = "1")]
    errors: Vec<RpcStatus>,
}

impl Name for Batch {
    const NAME: &str = "Batch";
    const PACKAGE: &str = "t";
}

fn set() -> Vec<u8> {
    compile(
        "import 'google/rpc/status.proto'; service S { rpc Run(Batch) returns (Batch); }
         message Batch { repeated google.rpc.Status errors = 1; repeated Item items = 2; }
         message Item { string display_name = 1 [(buf.validate.field).required = true]; }",
    )
}

/// The statuses as a REST caller gets them.
async fn printed(errors: &[RpcStatus], is_unusual: bool) -> Vec<Value> {
    let descriptor = DescriptorPool::decode(&*set()).unwrap().get_message_by_name("t.Batch");
    let bytes = Batch { errors: errors.into() }.encode_to_vec();
    let batch = DynamicMessage::decode(descriptor.unwrap(), &*bytes).unwrap();
    let handler =
        move |_| std::future::ready(Ok(Response::new(stream::iter([Ok(batch.clone())]).boxed())));
    let api = |api: ApiBuilder| api.serve_unannotated(true).proto_names(is_unusual);
    let style = |it: GatewayLayer| it.print_defaults(is_unusual).enums_as_numbers(is_unusual);
    let answer = start_with(&set(), api, style, handler).rest("POST /t.S/Run", "{}").await;
    answer.ok()["errors"].as_array().unwrap().clone()
}

async fn check_json_reads_as_binary(errors: &[RpcStatus]) {
    for is_unusual in [false, true] {
        for (json, status) in printed(errors, is_unusual).await.into_iter().zip(errors) {
            let wanted = Envelope::from_status(status).unwrap();
            let read: Envelope = serde_json::from_value(json).unwrap();
            let facts = |it: &Envelope| (it.http_status(), it.grpc_code(), it.retry_after());
            assert_eq!((&read, facts(&read)), (&wanted, facts(&wanted)));
        }
    }
}

#[tokio::test]
async fn an_items_error_is_masked_located_worded_and_logged() {
    let logs = Logs::capture();
    let api = Api::builder(set()).explain(true).language("de").request_id("x-id").build().unwrap();
    let mut request = Request::new(Batch::default());
    request.metadata_mut().insert("accept-language", "de".parse().unwrap());
    request.metadata_mut().insert("x-id", "7".parse().unwrap());

    let errors = [
        api.embed(&request, domain::min(3).at(path!["items", 0, "display_name"])),
        api.embed(&request, Status::internal("secret")),
        api.embed(&request, http::TOO_MANY_REQUESTS.retry_after(Duration::from_secs(2))),
    ];
    let first = Envelope::from_status(&errors[0]).unwrap();
    assert_eq!(brief(&first), ["/items/0/displayName min min=3 request_id='7'"]);
    assert!(first.first().detail().contains("Zeichen"), "{first}");
    assert!(!format!("{:?}", printed(&errors, false).await).contains("secret"));

    let events = logs.take();
    assert_eq!(events.len(), 3);
    let (masked, id) = (&events[1], &Envelope::from_status(&errors[1]).unwrap());
    assert_eq!([&masked["message"], &masked["cause"]], ["item failed", "secret"]);
    assert_eq!(masked["error_id"], id.first().meta()["error_id"]);
    check_json_reads_as_binary(&errors).await;
}

#[tokio::test]
async fn a_foreign_status_is_printed_and_read_as_an_envelope() {
    let status = |code, details| {
        RpcStatus::decode(Status::with_error_details(code, "No", details).details()).unwrap()
    };
    let errors = [
        RpcStatus { code: 5, message: "No such item".into(), details: Vec::new() },
        status(
            Code::InvalidArgument,
            ErrorDetails::with_bad_request_violation("items[1].a", "Odd"),
        ),
        status(Code::Aborted, ErrorDetails::with_error_info("LOCKED", "example.com", [])),
        status(Code::Unavailable, ErrorDetails::with_retry_info(Some(Duration::from_millis(1500)))),
        status(Code::NotFound, ErrorDetails::with_help_link("Docs", "https://example.com")),
    ];
    assert_eq!(brief(&Envelope::from_status(&errors[1]).unwrap()), ["/items/1/a value_invalid"]);
    check_json_reads_as_binary(&errors).await;
    assert_eq!(Envelope::from_status(&RpcStatus::default()), None);
}

#[tokio::test]
async fn a_detail_of_an_unknown_type_stays_encoded() {
    let detail = prost_types::Any { type_url: "x/other.Thing".into(), value: vec![8, 1] };
    let status = RpcStatus { code: 9, message: String::new(), details: vec![detail] };
    let wanted = json!({"code": 9, "details": [{"@type": "x/other.Thing", "value": "CAE="}]});
    assert_eq!(printed(&[status], false).await, [wanted]);
}
