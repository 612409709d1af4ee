//! A batch in which some invoices fail.

use billing::pb::{
    BatchCreateInvoicesRequest as Batch, Invoice, billing_client::BillingClient, outcome,
};
use http_body_util::{BodyExt, Full};
use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tonic_issues::Envelope;

const NUMBERS: [&str; 4] = ["", "AB", "INV-001", "INV-009"];

async fn server() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(billing::serve(listener));
    url
}

#[tokio::test]
async fn each_invoices_error_is_the_same_envelope_on_every_protocol() {
    let invoices = NUMBERS.map(|number| Invoice { number: number.into(), ..Invoice::default() });
    let mut request = tonic::Request::new(Batch { invoices: invoices.into() });
    request.metadata_mut().insert("accept-language", "de".parse().unwrap());
    let mut client = BillingClient::connect(server().await).await.unwrap();
    let outcomes = client.batch_create_invoices(request).await.unwrap().into_inner().outcomes;
    let read = |result| match result {
        outcome::Result::Invoice(_) => None,
        outcome::Result::Error(status) => Envelope::from_status(&status),
    };
    let errors: Vec<_> = outcomes.into_iter().map(|it| read(it.result?)).collect();

    let issue =
        |i: usize| errors[i].as_ref()?.by_path(Batch::path().invoices().at(i).number()).next();
    let codes = [0, 1, 2, 3].map(|i| issue(i).map(|issue| issue.code()));
    assert_eq!(codes, [Some("field_missing"), Some("min"), Some("unique"), None]);
    assert!(issue(1).unwrap().detail().contains("Zeichen"));

    for path in ["/api/v1/invoices:batchCreate", "/billing.v1.Billing/BatchCreateInvoices"] {
        let body = json!({"invoices": NUMBERS.map(|number| json!({"number": number}))}).to_string();
        let request = http::Request::post(server().await + path)
            .header("content-type", "application/json")
            .header("accept-language", "de");
        let client = Client::builder(TokioExecutor::new()).build_http::<Full<&[u8]>>();
        let answer = client.request(request.body(Full::new(body.leak().as_bytes())).unwrap());
        let body = answer.await.unwrap().into_body().collect().await.unwrap().to_bytes();
        let outcomes = serde_json::from_slice::<Value>(&body).unwrap()["outcomes"].take();
        let read = |it: &Value| serde_json::from_value::<Option<Envelope>>(it["error"].clone());
        let found = outcomes.as_array().unwrap().iter().map(|it| read(it).unwrap());
        assert_eq!(found.collect::<Vec<_>>(), errors, "{path}");
    }
}
