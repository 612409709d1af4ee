//! A generated client takes any tower service, so a test can call through the layer in memory.

use billing::pb::{BillingCode, PayInvoiceRequest, billing_client::BillingClient};
use tonic_issues::prelude::*;
use tower::Layer;

async fn pay(id: i64, amount_cents: i64) -> Envelope {
    let api = billing::api().unwrap();
    let layer = IssuesLayer::new(&api);
    let mut client = BillingClient::new(layer.layer(billing::service(&api).await.unwrap()));
    client.pay_invoice(PayInvoiceRequest { id, amount_cents }).await.unwrap_err().issues()
}

#[tokio::test]
async fn the_rules_are_checked() {
    let issues = pay(0, 1).await;
    assert!(issues.first().is(contract::NUMBER_TOO_SMALL));
    assert_eq!(issues.first().pointer(), "/id");
}

#[tokio::test]
async fn a_client_can_match_on_the_apis_own_codes() {
    let (short, paid) = (pay(2, 1).await, pay(1, 1).await);
    assert_eq!(BillingCode::from_issue(short.first()), Some(BillingCode::InsufficientFunds));
    assert_eq!(short.first().pointer(), "/amountCents");
    assert_eq!(BillingCode::from_issue(paid.first()), None);
}
