//! Invoices in an in-memory SQLite database. The number has a unique index; the rest is protobuf.

use prost::Message;
use sqlx::{SqliteExecutor, SqlitePool, sqlite::SqlitePoolOptions};

use crate::pb::{Invoice, Line, State};

type Result<T> = std::result::Result<T, sqlx::Error>;

pub async fn open() -> Result<SqlitePool> {
    // The database lives as long as its one connection.
    let options = SqlitePoolOptions::new().max_connections(1).idle_timeout(None).max_lifetime(None);
    let pool = options.test_before_acquire(false).connect("sqlite::memory:").await?;
    sqlx::query("CREATE TABLE invoices (id INTEGER PRIMARY KEY AUTOINCREMENT, number TEXT NOT NULL UNIQUE, body BLOB NOT NULL)")
        .execute(&pool)
        .await?;
    for (number, state, cents) in [("INV-001", State::Paid, 5000), ("INV-002", State::Draft, 12000)]
    {
        let line = Line { description: "Consulting".into(), quantity: 1, unit_cents: cents };
        let invoice = Invoice {
            number: number.into(),
            state: state.into(),
            lines: vec![line],
            total_cents: cents,
            ..Invoice::default()
        };
        insert(&pool, &invoice).await?;
    }
    Ok(pool)
}

pub async fn insert(db: impl SqliteExecutor<'_>, invoice: &Invoice) -> Result<i64> {
    let query = sqlx::query("INSERT INTO invoices (number, body) VALUES (?, ?)");
    let done = query.bind(&invoice.number).bind(invoice.encode_to_vec()).execute(db).await?;
    Ok(done.last_insert_rowid())
}

pub async fn get(db: impl SqliteExecutor<'_>, id: i64) -> Result<Invoice> {
    decode(
        sqlx::query_as("SELECT id, body FROM invoices WHERE id = ?").bind(id).fetch_one(db).await?,
    )
}

pub async fn all(db: impl SqliteExecutor<'_>) -> Result<Vec<Invoice>> {
    let rows = sqlx::query_as("SELECT id, body FROM invoices ORDER BY id").fetch_all(db).await?;
    rows.into_iter().map(decode).collect()
}

pub async fn replace(db: impl SqliteExecutor<'_>, invoice: &Invoice) -> Result<()> {
    let query = sqlx::query("UPDATE invoices SET number = ?, body = ? WHERE id = ?");
    query
        .bind(&invoice.number)
        .bind(invoice.encode_to_vec())
        .bind(invoice.id)
        .execute(db)
        .await
        .map(drop)
}

pub async fn delete(db: impl SqliteExecutor<'_>, id: i64) -> Result<()> {
    sqlx::query("DELETE FROM invoices WHERE id = ? RETURNING id")
        .bind(id)
        .fetch_one(db)
        .await
        .map(drop)
}

fn decode((id, body): (i64, Vec<u8>)) -> Result<Invoice> {
    let invoice =
        Invoice::decode(body.as_slice()).map_err(|error| sqlx::Error::Decode(error.into()))?;
    Ok(Invoice { id, ..invoice })
}
