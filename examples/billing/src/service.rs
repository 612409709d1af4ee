//! The handlers. Their signatures are tonic's own, and `?` makes a status of any issue.

use http::StatusCode;
use sqlx::{SqliteExecutor, SqlitePool};
use tonic::{Request, Response, Status, Streaming};
use tonic_issues::{Api, DomainIssues, Envelope, ResponseExt, ResultExt};

use crate::{
    auth,
    pb::{billing_server::Billing, *},
    rules, store,
};

type Reply<T> = Result<Response<T>, Status>;

#[derive(Debug, Clone)]
pub struct Invoices {
    db: SqlitePool,
    api: Api,
}

impl Invoices {
    pub async fn new(api: &Api) -> Result<Self, sqlx::Error> {
        Ok(Self { db: store::open().await?, api: api.clone() })
    }

    /// One invoice of a batch, which the layer has not checked.
    async fn create_one(&self, invoice: &Invoice) -> Result<Invoice, Envelope> {
        Envelope::gather([self.api.validate(invoice), rules::check_new(invoice).into_result()])?;
        create(&self.db, invoice.clone()).await
    }
}

async fn create(db: impl SqliteExecutor<'_>, mut invoice: Invoice) -> Result<Invoice, Envelope> {
    invoice.total_cents = rules::total_cents(&invoice);
    if invoice.state() == State::Unspecified {
        invoice.set_state(State::Draft);
    }
    invoice.id = store::insert(db, &invoice).await.or_issues_at(Invoice::path().number())?;
    Ok(invoice)
}

#[tonic::async_trait]
impl Billing for Invoices {
    async fn create_invoice(&self, request: Request<CreateInvoiceRequest>) -> Reply<Invoice> {
        let invoice = request.into_inner().invoice.unwrap_or_default();
        let at = CreateInvoiceRequest::path();
        rules::check_new(&invoice).under(at.invoice()).into_result()?;
        Ok(create(&self.db, invoice).await.or_issues_at(at.invoice())?.into())
    }

    async fn batch_create_invoices(
        &self,
        request: Request<BatchCreateInvoicesRequest>,
    ) -> Reply<BatchCreateInvoicesResponse> {
        let mut outcomes = Vec::new();
        for (i, invoice) in request.get_ref().invoices.iter().enumerate() {
            let at = BatchCreateInvoicesRequest::path().invoices().at(i);
            let result = match self.create_one(invoice).await.or_issues_at(at) {
                Ok(invoice) => outcome::Result::Invoice(invoice),
                Err(error) => outcome::Result::Error(self.api.embed(&request, error)),
            };
            outcomes.push(Outcome { result: Some(result) });
        }
        Ok(BatchCreateInvoicesResponse { outcomes }.into())
    }

    async fn get_invoice(&self, request: Request<GetInvoiceRequest>) -> Reply<Invoice> {
        Ok(store::get(&self.db, request.get_ref().id).await.or_issues()?.into())
    }

    async fn update_invoice(&self, request: Request<UpdateInvoiceRequest>) -> Reply<Invoice> {
        let request = request.into_inner();
        let (sent, mask) =
            (request.invoice.unwrap_or_default(), request.update_mask.unwrap_or_default());
        let mut tx = self.db.begin().await.or_issues()?;
        let mut invoice = store::get(&mut *tx, sent.id).await.or_issues()?;
        rules::update(&mut invoice, &sent, &mask.paths)?;
        let number = UpdateInvoiceRequest::path().invoice().number();
        store::replace(&mut *tx, &invoice).await.or_issues_at(number)?;
        tx.commit().await.or_issues()?;
        Ok(invoice.into())
    }

    async fn delete_invoice(&self, request: Request<DeleteInvoiceRequest>) -> Reply<()> {
        auth::require_admin(&request)?;
        store::delete(&self.db, request.get_ref().id).await.or_issues()?;
        Ok(().into())
    }

    async fn pay_invoice(&self, request: Request<PayInvoiceRequest>) -> Reply<Invoice> {
        let PayInvoiceRequest { id, amount_cents } = request.into_inner();
        let mut tx = self.db.begin().await.or_issues()?;
        let mut invoice = store::get(&mut *tx, id).await.or_issues()?;
        rules::pay(&mut invoice, amount_cents)?;
        store::replace(&mut *tx, &invoice).await.or_issues()?;
        tx.commit().await.or_issues()?;
        Ok(invoice.into())
    }

    async fn copy_invoice(&self, request: Request<CopyInvoiceRequest>) -> Reply<Invoice> {
        let CopyInvoiceRequest { id, number } = request.into_inner();
        let original = store::get(&self.db, id).await.or_issues()?;
        let mut copy = Invoice { number, state: State::Draft.into(), ..original };
        let inserted = store::insert(&self.db, &copy).await;
        copy.id = inserted.or_issues_at(CopyInvoiceRequest::path().number())?;

        let location =
            format!("/api/v1/invoices/{}", copy.id).parse().map_err(Envelope::internal)?;
        let mut response = Response::new(copy).with_http_status(StatusCode::CREATED);
        response.metadata_mut().insert("location", location);
        Ok(response)
    }

    async fn discard_invoice(&self, request: Request<DiscardInvoiceRequest>) -> Reply<()> {
        let mut tx = self.db.begin().await.or_issues()?;
        let invoice = store::get(&mut *tx, request.get_ref().id).await.or_issues()?;
        rules::require_unpaid(&invoice)?;
        store::delete(&mut *tx, invoice.id).await.or_issues()?;
        tx.commit().await.or_issues()?;
        Ok(Response::new(()).with_http_status(StatusCode::NO_CONTENT))
    }

    type ListInvoicesStream = tokio_stream::Iter<std::vec::IntoIter<Result<Invoice, Status>>>;

    async fn list_invoices(
        &self,
        request: Request<ListInvoicesRequest>,
    ) -> Reply<Self::ListInvoicesStream> {
        let ListInvoicesRequest { states, page_size } = request.into_inner();
        let limit = usize::try_from(page_size).ok().filter(|size| *size > 0).unwrap_or(100);
        let invoices = store::all(&self.db).await.or_issues()?.into_iter();
        let wanted =
            invoices.filter(|invoice| states.is_empty() || states.contains(&invoice.state));
        Ok(tokio_stream::iter(wanted.take(limit).map(Ok).collect::<Vec<_>>()).into())
    }

    async fn import_invoices(
        &self,
        request: Request<Streaming<CreateInvoiceRequest>>,
    ) -> Reply<ImportSummary> {
        let (mut stream, at) = (request.into_inner(), CreateInvoiceRequest::path());
        let (mut invoices, mut issues) = (Vec::new(), DomainIssues::new());
        while let Some(message) = stream.message().await? {
            let invoice = message.invoice.unwrap_or_default();
            let found = rules::check_new(&invoice).under(at.invoice()).into_iter();
            issues.extend(found.map(|issue| issue.meta("message_index", invoices.len())));
            invoices.push(invoice);
        }
        issues.into_result()?;

        let mut summary = ImportSummary::default();
        let mut tx = self.db.begin().await.or_issues()?;
        for invoice in invoices {
            create(&mut *tx, invoice).await.or_issues_at(at.invoice())?;
            summary.created += 1;
        }
        tx.commit().await.or_issues()?;
        Ok(summary.into())
    }

    async fn preview_invoice(&self, request: Request<CreateInvoiceRequest>) -> Reply<Invoice> {
        let mut invoice = request.into_inner().invoice.unwrap_or_default();
        invoice.total_cents = rules::total_cents(&invoice);
        Ok(invoice.into())
    }
}
