//! The business rules. What the schema can say is in `billing.proto`.

use tonic_issues::{DomainIssues, Envelope, domain, http, path};

use crate::pb::{Invoice, Line, State, billing_code};

pub fn total_cents(invoice: &Invoice) -> i64 {
    let amounts =
        invoice.lines.iter().map(|line| line.unit_cents.saturating_mul(line.quantity.into()));
    amounts.fold(0, i64::saturating_add)
}

pub fn check_new(invoice: &Invoice) -> DomainIssues {
    let mut issues = DomainIssues::new();
    if invoice.number.chars().count() < 3 {
        issues.push(domain::min(3).at("number"));
    }
    for (i, line) in invoice.lines.iter().enumerate() {
        issues.extend(check_line(line).under(path!["lines", i]));
    }
    issues.under("invoice")
}

fn check_line(line: &Line) -> DomainIssues {
    let mut issues = DomainIssues::new();
    if line.unit_cents == 0 {
        issues.push(domain::gt(0).at("unit_cents"));
    }
    issues
}

pub fn pay(invoice: &mut Invoice, amount_cents: i64) -> Result<(), Envelope> {
    if invoice.state() == State::Paid {
        Err(http::CONFLICT
            .detail("Invoice already paid")
            .at("id")
            .meta("current_state", invoice.state().as_str_name()))?;
    }
    if amount_cents < invoice.total_cents {
        Err(billing_code::INSUFFICIENT_FUNDS
            .at("amount_cents")
            .meta("due_cents", invoice.total_cents))?;
    }
    invoice.set_state(State::Paid);
    Ok(())
}

/// Copies the masked fields, or with no mask all of them.
pub fn update(invoice: &mut Invoice, sent: &Invoice, mask: &[String]) -> Result<(), Envelope> {
    let all =
        ["number", "customer_email", "state", "lines", "labels", "due_time"].map(String::from);
    let mut issues = DomainIssues::new();
    for field in if mask.is_empty() || mask == ["*"] { &all } else { mask } {
        match field.as_str() {
            "number" => invoice.number.clone_from(&sent.number),
            "customer_email" => invoice.customer_email.clone_from(&sent.customer_email),
            "state" => invoice.state = sent.state,
            "lines" => invoice.lines.clone_from(&sent.lines),
            "labels" => invoice.labels.clone_from(&sent.labels),
            "due_time" => invoice.due_time = sent.due_time,
            // The server sets these.
            "id" | "total_cents" => {}
            _ => issues.push(domain::INVALID.at("update_mask").meta("path", field)),
        }
    }
    invoice.total_cents = total_cents(invoice);
    issues.into_result()
}
