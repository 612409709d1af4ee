//! The business rules. What the schema can say is in `billing.proto`.

use tonic_issues::{DomainIssues, Envelope, IntoEnvelope, domain, http};

use crate::pb::{Invoice, Line, PayInvoiceRequest, State, UpdateInvoiceRequest, billing_code};

pub fn total_cents(invoice: &Invoice) -> i64 {
    let amounts =
        invoice.lines.iter().map(|line| line.unit_cents.saturating_mul(line.quantity.into()));
    amounts.fold(0, i64::saturating_add)
}

pub fn check_new(invoice: &Invoice) -> DomainIssues {
    let mut issues = DomainIssues::new();
    if invoice.number.chars().count() < 3 {
        issues.push(domain::min(3).at(Invoice::path().number()));
    }
    for (i, line) in invoice.lines.iter().enumerate() {
        issues.extend(check_line(line).under(Invoice::path().lines().at(i)));
    }
    issues
}

fn check_line(line: &Line) -> DomainIssues {
    let mut issues = DomainIssues::new();
    if line.unit_cents == 0 {
        issues.push(domain::gt(0).at(Line::path().unit_cents()));
    }
    issues
}

/// `#[error]` is for the log, and `#[issue]` is what the caller gets.
#[derive(Debug, thiserror::Error, IntoEnvelope)]
pub enum PaymentError {
    #[error("the invoice is {current_state}")]
    #[issue(code = http::CONFLICT, at = PayInvoiceRequest::path().id(), detail = "Invoice already paid")]
    AlreadyPaid {
        #[issue(meta)]
        current_state: &'static str,
    },
    #[error("{paid_cents} of {due_cents} cents were paid")]
    #[issue(code = billing_code::INSUFFICIENT_FUNDS, at = PayInvoiceRequest::path().amount_cents())]
    TooLittle {
        paid_cents: i64,
        #[issue(meta)]
        due_cents: i64,
    },
}

pub fn require_unpaid(invoice: &Invoice) -> Result<(), PaymentError> {
    if invoice.state() == State::Paid {
        return Err(PaymentError::AlreadyPaid { current_state: invoice.state().as_str_name() });
    }
    Ok(())
}

pub fn pay(invoice: &mut Invoice, paid_cents: i64) -> Result<(), PaymentError> {
    require_unpaid(invoice)?;
    if paid_cents < invoice.total_cents {
        return Err(PaymentError::TooLittle { paid_cents, due_cents: invoice.total_cents });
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
            _ => {
                let mask = UpdateInvoiceRequest::path().update_mask();
                issues.push(domain::INVALID.at(mask).meta("path", field));
            }
        }
    }
    invoice.total_cents = total_cents(invoice);
    issues.into_result()
}
