//! Fails a call in each layer, over both protocols, and prints the answers.

use billing::{
    Error,
    pb::{billing_client::BillingClient, *},
};
use http_body_util::BodyExt;
use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use tokio::net::TcpListener;
use tonic::Status;
use tonic_issues::StatusExt;

pub async fn run() -> Result<(), Error> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let origin = format!("http://{}", listener.local_addr()?);
    tokio::spawn(billing::serve(listener));
    let mut grpc = BillingClient::connect(origin.clone()).await?;

    let status = grpc.get_invoice(GetInvoiceRequest { id: 42 }).await.err();
    compare(status, &origin, "GET /api/v1/invoices/42", "").await?;

    let status = grpc.pay_invoice(PayInvoiceRequest { id: 2, amount_cents: 1 }).await.err();
    compare(status, &origin, "POST /api/v1/invoices/2:pay", r#"{"amountCents":"1"}"#).await?;

    let status = grpc.create_invoice(invoice("", 0, 100)).await.err();
    let body = r#"{"invoice":{"lines":[{"description":"Audit","unitCents":"100"}]}}"#;
    compare(status, &origin, "POST /api/v1/invoices", body).await?;

    let status = grpc.create_invoice(invoice("A1", 1, 0)).await.err();
    let body = r#"{"invoice":{"number":"A1","lines":[{"description":"Audit","quantity":1}]}}"#;
    compare(status, &origin, "POST /api/v1/invoices", body).await
}

fn invoice(number: &str, quantity: i32, unit_cents: i64) -> CreateInvoiceRequest {
    let lines = vec![Line { description: "Audit".into(), quantity, unit_cents }];
    CreateInvoiceRequest {
        invoice: Some(Invoice { number: number.into(), lines, ..Invoice::default() }),
    }
}

/// Sends the same call over REST, and shows both answers.
async fn compare(
    status: Option<Status>,
    origin: &str,
    call: &str,
    body: &str,
) -> Result<(), Error> {
    let status = status.ok_or("the gRPC call succeeded")?;
    let (method, path) = call.split_once(' ').ok_or("a call is a method and a path")?;
    let request = http::Request::builder()
        .method(method)
        .uri(format!("{origin}{path}"))
        .body(body.to_owned())?;
    let (response, answer) =
        Client::builder(TokioExecutor::new()).build_http().request(request).await?.into_parts();
    let rest = String::from_utf8(answer.collect().await?.to_bytes().to_vec())?;

    let issues = status.issues();
    println!("{call} {body}");
    println!("  gRPC {:?}\n    {}", status.code(), issues.to_json());
    println!("  REST {}\n    {rest}", response.status);
    if issues.to_json() != rest {
        return Err("the two protocols disagree".into());
    }
    println!("  The same bytes. {issues}\n");
    Ok(())
}
