//! Each driver breaks the same constraints in a real database, and its caller gets the same issues.

use anyhow::Context;
use diesel::{Connection as _, RunQueryDsl, connection::SimpleConnection};
use other_crates::{for_diesel, for_sea_orm, for_tokio_postgres};
use sea_orm::ConnectionTrait;
use sqlx::Connection as _;
use tokio_postgres::NoTls;
use tonic_issues::{Constraints, Envelope, ResultExt, domain};

use crate::support::brief;

const TABLES: &str = "
    CREATE TABLE teams (id INT PRIMARY KEY);
    CREATE TABLE users (
        email TEXT UNIQUE, token TEXT UNIQUE, seat INT, name TEXT NOT NULL DEFAULT '',
        team INT REFERENCES teams (id) ON DELETE RESTRICT,
        age INT CONSTRAINT adult CHECK (age > 17), UNIQUE (team, seat));
    INSERT INTO teams VALUES (1);
    INSERT INTO users VALUES ('e', 't', 1, 'n', 1, 18)";

/// A statement that fails, and the caller's issue.
const CASES: [(&str, &str); 8] = [
    ("INSERT INTO users (email) VALUES ('e')", "/email unique"),
    ("INSERT INTO users (team, seat) VALUES (1, 1)", "/seat unique"),
    ("INSERT INTO users (name) VALUES (NULL)", "/name required"),
    ("INSERT INTO users (age) VALUES (1)", "/age gt gt=17"),
    ("INSERT INTO users (team) VALUES (9)", "/team associated"),
    ("DELETE FROM teams", "/team associated"),
    ("INSERT INTO users (token) VALUES ('t')", "internal_server_error"),
    ("DELETE FROM nowhere", "internal_server_error"),
];

const POSTGRES_TABLES: &str = "
    CREATE DOMAIN price AS INT CHECK (VALUE > 0);
    CREATE TABLE stays (nights INT4RANGE, cost price, EXCLUDE USING gist (nights WITH &&));
    INSERT INTO stays VALUES ('[1,3)')";

const POSTGRES_CASES: [(&str, &str); 3] = [
    ("INSERT INTO stays VALUES ('[2,4)')", "/nights unique"),
    ("INSERT INTO stays (cost) VALUES (0)", "/cost gt gt=0"),
    ("DO $$ BEGIN RAISE serialization_failure; END $$", "conflict"),
];

fn constraints() -> Constraints {
    Constraints::new()
        .with("users.email", domain::UNIQUE.at("email"))
        .with("users.seat, users.team", domain::UNIQUE.at("seat"))
        .with("users.name", domain::REQUIRED.at("name"))
        .with("adult", domain::gt(17).at("age"))
        .with("users_team_fkey", domain::ASSOCIATED.at("team"))
        .with("FOREIGN KEY", domain::ASSOCIATED.at("team"))
        .with("stays.nights", domain::UNIQUE.at("nights"))
        .with("price_check", domain::gt(0).at("cost"))
}

async fn check(
    cases: &[(&'static str, &str)],
    mut explain: impl AsyncFnMut(&'static str) -> Envelope,
) {
    for (statement, wanted) in cases {
        assert_eq!(brief(&explain(statement).await), [*wanted], "{statement}");
    }
}

async fn check_postgres(explain: impl AsyncFnMut(&'static str) -> Envelope) {
    check(&[&CASES[..], &POSTGRES_CASES].concat(), explain).await;
}

async fn connect(url: &str) -> tokio_postgres::Client {
    let (client, connection) = tokio_postgres::connect(url, NoTls).await.unwrap();
    tokio::spawn(connection);
    client
}

/// The URL of a new database that has the tables.
async fn postgres(name: &str) -> String {
    let server = std::env::var("POSTGRES_URL").expect("tests/postgres/run sets this");
    let admin = connect(&format!("{server}/postgres")).await;
    admin.batch_execute(&format!("CREATE DATABASE {name}")).await.unwrap();
    let url = format!("{server}/{name}");
    connect(&url).await.batch_execute(&format!("{TABLES}; {POSTGRES_TABLES}")).await.unwrap();
    url
}

#[test]
fn the_manual_has_each_recipe_as_it_is_tested() {
    let page = include_str!("../../../../docs/other-errors.md");
    for recipe in [
        include_str!("../../src/for_diesel.rs"),
        include_str!("../../src/for_sea_orm.rs"),
        include_str!("../../src/for_tokio_postgres.rs"),
    ] {
        assert!(page.contains(&format!("```rust,ignore\n{recipe}```")), "{recipe}");
    }
}

#[tokio::test]
async fn the_recipe_for_tokio_postgres_explains_each_constraint() {
    let db = connect(&postgres("tokio_postgres").await).await;
    check_postgres(async |statement| {
        for_tokio_postgres::explain(&constraints(), db.execute(statement, &[]).await.unwrap_err())
    })
    .await;
}

#[tokio::test]
async fn the_recipe_for_diesel_explains_each_constraint() {
    let mut db = diesel::PgConnection::establish(&postgres("diesel").await).unwrap();
    check_postgres(async |statement| {
        let error = diesel::sql_query(statement).execute(&mut db).unwrap_err();
        for_diesel::explain(&constraints(), error)
    })
    .await;

    let nothing = diesel::dsl::sql::<diesel::sql_types::Integer>("SELECT 1 WHERE false");
    let error = nothing.get_result::<i32>(&mut db).unwrap_err();
    assert_eq!(brief(&for_diesel::explain(&constraints(), error)), ["not_found"]);
}

#[tokio::test]
async fn the_recipe_for_diesel_explains_each_constraint_of_sqlite() {
    let mut db = diesel::SqliteConnection::establish(":memory:").unwrap();
    db.batch_execute(&format!("PRAGMA foreign_keys = ON; {TABLES}")).unwrap();
    check(&CASES, async |statement| {
        let error = diesel::sql_query(statement).execute(&mut db).unwrap_err();
        for_diesel::explain(&constraints(), error)
    })
    .await;
}

#[tokio::test]
async fn the_recipe_for_sea_orm_explains_each_constraint() {
    let db = sea_orm::Database::connect(postgres("sea_orm").await).await.unwrap();
    check_postgres(async |statement| {
        for_sea_orm::explain(&constraints(), db.execute_unprepared(statement).await.unwrap_err())
    })
    .await;
    check_postgres(async |statement| {
        let query = sea_orm::Statement::from_string(db.get_database_backend(), statement);
        for_sea_orm::explain(&constraints(), db.query_one_raw(query).await.unwrap_err())
    })
    .await;
}

#[tokio::test]
async fn sqlx_0_8_explains_each_constraint() {
    let db = sqlx::PgPool::connect(&postgres("older_sqlx").await).await.unwrap();
    check_postgres(async |statement| {
        constraints().explain(sqlx::query(statement).execute(&db).await.unwrap_err())
    })
    .await;

    let duplicate = sqlx::query(CASES[0].0).execute(&db).await;
    assert_eq!(brief(&duplicate.or_issues_at("email").unwrap_err()), ["/email unique"]);
    let nothing = sqlx::query("SELECT 1 WHERE false").fetch_one(&db).await.context("loading");
    assert_eq!(brief(&nothing.or_issues().unwrap_err()), ["not_found"]);
}

#[tokio::test]
async fn sqlx_0_8_explains_each_constraint_of_sqlite() {
    let mut db = sqlx::SqliteConnection::connect("sqlite::memory:").await.unwrap();
    sqlx::raw_sql(TABLES).execute(&mut db).await.unwrap();
    check(&CASES, async |statement| {
        constraints().explain(sqlx::query(statement).execute(&mut db).await.unwrap_err())
    })
    .await;
}

#[test]
fn an_error_that_is_not_the_databases_is_masked() {
    let error = std::io::Error::other("unplugged");
    assert_eq!(brief(&constraints().explain(sqlx::Error::from(error))), ["internal_server_error"]);
}
