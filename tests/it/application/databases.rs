//! The PostgreSQL tests need a server, so `tests/postgres/run` starts one and runs them.

use std::time::Duration;

use serde_json::json;
use sqlx::{AssertSqlSafe, Error, PgPool, SqlitePool, postgres::PgPoolOptions, sqlite::*};
use tonic_issues::{Constraints, DatabaseFacts, Envelope, ResultExt, StatusExt, domain, http};

use crate::{
    rules::schema,
    support::{brief, fail_with, logs::Logs, start},
};

const TABLES: &str = "
    CREATE TABLE teams (id INT PRIMARY KEY);
    CREATE TABLE secret (
        email TEXT UNIQUE, name TEXT UNIQUE, token TEXT UNIQUE, nick TEXT, seat INT,
        team_id INT REFERENCES teams (id), age INT CONSTRAINT secret_age_check CHECK (age > 0),
        created INT NOT NULL DEFAULT 0, UNIQUE (team_id, seat));
    CREATE UNIQUE INDEX one_nick ON secret (lower(nick));
    INSERT INTO teams VALUES (1), (2);
    INSERT INTO secret VALUES ('e', 'n', 't', 'k', 1, 1, 1, 1)";

/// What is inserted, the field that the handler blames, and the caller's issue.
const CASES: [(&str, &str, &str); 12] = [
    ("(email) VALUES ('e')", "email", "/user/email unique"),
    ("(name) VALUES ('n')", "email", "/user/name unique"),
    ("(token) VALUES ('t')", "email", "/user unique"),
    ("(token) VALUES ('t')", "api_token", "/user/apiToken unique"),
    ("(nick) VALUES ('K')", "nick", "/user/nick unique"),
    ("(nick) VALUES ('K')", "email", "/user unique"),
    ("(team_id, seat) VALUES (1, 1)", "seat", "/user/seat unique"),
    ("(team_id, seat) VALUES (1, 1)", "email", "/user unique"),
    ("(age) VALUES (0)", "age", "/user/age invalid"),
    ("(age) VALUES (0)", "email", "/user invalid"),
    ("(created) VALUES (NULL)", "created", "/user/created required"),
    ("(created) VALUES (NULL)", "email", "internal_server_error"),
];

/// What a caller gets, having checked that the database's words are in the log and nowhere else.
async fn answer(error: Error, adapt: impl FnOnce(Error) -> Envelope) -> String {
    let (logs, words) = (Logs::capture(), error.to_string());
    let set = schema(
        "User user = 1;",
        "message User { string email = 1; string name = 2; string api_token = 3; string nick = 4;
         int32 seat = 5; int32 team_id = 6; int32 age = 7; int32 created = 8; }",
    );
    let envelope = adapt(error);
    let client = start(&set, fail_with(move || envelope.clone()));
    let status = client.grpc("Call", json!({})).await.unwrap_err();

    let events = logs.take();
    let says =
        |event: &&serde_json::Value| event["cause"].as_str().is_some_and(|it| it.contains(&words));
    assert_eq!(events.iter().filter(says).count(), 1, "{words}: {events:?}");
    assert!(events.iter().all(|event| event["level"] != "WARN" || event["code"] != "unique"));
    let sent = format!("{} {}", status.message(), String::from_utf8_lossy(status.details()));
    assert!(
        !sent.contains("secret") && !sent.contains("token") || sent.contains("api_token"),
        "{sent}"
    );
    brief(&status.issues()).remove(0).split(" error_id").next().unwrap().into()
}

async fn check_constraints(insert: impl AsyncFn(&str) -> Error, team: [&str; 2]) {
    let foreign = ("(team_id) VALUES (9)", "team_id", team[0]);
    for (values, field, wanted) in CASES.into_iter().chain([foreign]) {
        let at = |error| Err::<(), _>(error).or_issues_at(["user", field]).unwrap_err();
        assert_eq!(answer(insert(values).await, at).await, wanted, "{values} at {field}");
    }

    let constraints = Constraints::new()
        .with("secret.email", domain::UNIQUE.at(["user", "email"]))
        .with("secret.team_id, secret.seat", domain::UNIQUE.at(["user", "seat"]))
        .with("one_nick", domain::UNIQUE.at(["user", "nick"]))
        .with("secret_age_check", domain::gt(0).at(["user", "age"]))
        .with(team[1], domain::ASSOCIATED.at(["user", "team_id"]));
    for (values, wanted) in [
        ("(email) VALUES ('e')", "/user/email unique"),
        ("(team_id, seat) VALUES (1, 1)", "/user/seat unique"),
        ("(nick) VALUES ('K')", "/user/nick unique"),
        ("(age) VALUES (0)", "/user/age gt gt=0"),
        ("(team_id) VALUES (9)", "/user/teamId associated"),
        ("(name) VALUES ('n')", "internal_server_error"),
        ("(created) VALUES (NULL)", "internal_server_error"),
    ] {
        let explain = |error| constraints.explain(error);
        assert_eq!(answer(insert(values).await, explain).await, wanted, "{values}");
    }

    for (entry, wanted) in [
        ("secret.seat,secret.team_id", "/user/seat unique"),
        (" secret.team_id ,  secret.seat", "/user/seat unique"),
        ("secret.seat", "internal_server_error"),
        ("secret.seat, secret.team_id, secret.age", "internal_server_error"),
        ("teams.seat, teams.team_id", "internal_server_error"),
    ] {
        let constraints = Constraints::new().with(entry, domain::UNIQUE.at(["user", "seat"]));
        let error = insert("(team_id, seat) VALUES (1, 1)").await;
        assert_eq!(answer(error, |error| constraints.explain(error)).await, wanted, "{entry}");
    }
    assert_eq!(answer(insert("(name) VALUES ('n')").await, Envelope::from).await, "database_error");
}

fn insert(values: &str) -> sqlx::RawSql {
    sqlx::raw_sql(AssertSqlSafe(format!("INSERT INTO secret {values}")))
}

#[tokio::test]
async fn sqlite_blames_the_field_that_it_names() {
    let db = SqlitePoolOptions::new().max_connections(1).connect("sqlite::memory:").await.unwrap();
    sqlx::raw_sql(TABLES).execute(&db).await.unwrap();
    let fail = async |values: &str| insert(values).execute(&db).await.unwrap_err();
    check_constraints(fail, ["/user associated", "FOREIGN KEY"]).await;
}

const RESTRICTED: &str = "
    CREATE TABLE seats (team_id INT CONSTRAINT seated REFERENCES teams (id) ON DELETE RESTRICT);
    INSERT INTO seats VALUES (2)";

/// `name` is what the database calls the foreign key, and `placed` the issue of `or_issues_at`.
async fn check_restrict(delete: impl AsyncFn() -> Error, name: &str, placed: &str) {
    let constraints = Constraints::new().with(name, domain::ASSOCIATED.at("user"));
    let explain = |error| constraints.explain(error);
    assert_eq!(answer(delete().await, explain).await, "/user associated");
    assert_eq!(answer(delete().await, Envelope::from).await, "database_error");
    let at = |error| Err::<(), _>(error).or_issues_at(["user", "team_id"]).unwrap_err();
    assert_eq!(answer(delete().await, at).await, placed);
}

#[tokio::test]
async fn sqlite_restricts_a_delete_as_any_foreign_key_and_a_trigger_is_masked() {
    let db = SqlitePoolOptions::new().max_connections(1).connect("sqlite::memory:").await.unwrap();
    let trigger =
        "CREATE TRIGGER full BEFORE INSERT ON teams BEGIN SELECT RAISE(ABORT, 'secret'); END";
    for statements in [TABLES, RESTRICTED, trigger] {
        sqlx::raw_sql(statements).execute(&db).await.unwrap();
    }
    let fail = async |statement: &'static str| {
        let error = sqlx::raw_sql(statement).execute(&db).await.unwrap_err();
        assert_eq!(error.as_database_error().unwrap().code().unwrap(), "1811");
        error
    };
    let delete = async || fail("DELETE FROM teams WHERE id = 2").await;
    check_restrict(delete, "FOREIGN KEY", "/user associated").await;

    let refused = fail("INSERT INTO teams VALUES (3)").await;
    assert_eq!(answer(refused, Envelope::from).await, "internal_server_error");
}

#[test]
fn an_entry_with_the_exact_name_wins_and_a_product_is_no_pattern() {
    let constraints = Constraints::new()
        .with("events_*_key", domain::UNIQUE.at("any"))
        .with("events_1_key", domain::UNIQUE.at("first"))
        .with("a*b > 0", domain::INVALID.at("product"));
    let duplicate = |name| {
        let facts = DatabaseFacts::new("23505").constraint(Some(name));
        brief(&constraints.explain_facts(facts, "duplicate")).remove(0)
    };
    assert_eq!(duplicate("events_1_key"), "/first unique");
    assert_eq!(duplicate("events_2_key"), "/any unique");
    assert!(duplicate("events_key").starts_with("internal_server_error"));

    let check = |message| constraints.explain_facts(DatabaseFacts::new("23514"), message);
    assert_eq!(brief(&check("CHECK constraint failed: a*b > 0")), ["/product invalid"]);
    assert!(check("CHECK constraint failed: a+b > 0").has(http::INTERNAL_SERVER_ERROR));
}

#[tokio::test]
async fn a_busy_sqlite_and_a_pool_that_is_used_up_are_unavailable() {
    let folder = tempfile::tempdir().unwrap();
    let file = SqliteConnectOptions::new().filename(folder.path().join("db"));
    let file = file.create_if_missing(true).busy_timeout(Duration::ZERO);
    let db: SqlitePool = SqlitePool::connect_with(file).await.unwrap();
    let _writer = db.begin_with("BEGIN IMMEDIATE").await.unwrap();
    let busy = db.begin_with("BEGIN IMMEDIATE").await.unwrap_err();

    for error in [busy, Error::PoolTimedOut] {
        let at = |error| Err::<(), _>(error).or_issues_at("user").unwrap_err();
        assert_eq!(answer(error, at).await, "service_unavailable");
    }
}

/// A pool of two connections to a database of its own.
async fn postgres(name: &str) -> PgPool {
    let server = std::env::var("POSTGRES_URL").expect("tests/postgres/run sets this");
    let admin = PgPool::connect(&format!("{server}/postgres")).await.unwrap();
    sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&admin).await.unwrap();
    let pool = PgPoolOptions::new().max_connections(2).acquire_timeout(Duration::from_secs(2));
    let db = pool.connect(&format!("{server}/{name}")).await.unwrap();
    sqlx::raw_sql(TABLES).execute(&db).await.unwrap();
    db
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_blames_the_field_that_it_names() {
    let db = postgres("constraints").await;
    let fail = async |values: &str| insert(values).execute(&db).await.unwrap_err();
    check_constraints(fail, ["/user/teamId associated", "secret_team_id_fkey"]).await;

    // A value that looks like the database's own words is only a value.
    let odd = r#"(name) VALUES ('", column: Some("email"), detail: Some("Key (email)=(')"#;
    insert(odd).execute(&db).await.unwrap();
    let at = |error| Err::<(), _>(error).or_issues_at(["user", "email"]).unwrap_err();
    assert_eq!(answer(fail(odd).await, at).await, "/user/name unique");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_restricts_a_delete_as_any_foreign_key() {
    let db = postgres("restricted").await;
    sqlx::raw_sql(RESTRICTED).execute(&db).await.unwrap();
    let delete =
        async || sqlx::raw_sql("DELETE FROM teams WHERE id = 2").execute(&db).await.unwrap_err();
    check_restrict(delete, "seated", "/user/teamId associated").await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_names_the_check_of_a_domain() {
    let db = postgres("domains").await;
    let tables = "CREATE DOMAIN age AS INT CHECK (VALUE > 0); CREATE TABLE people (years age)";
    sqlx::raw_sql(tables).execute(&db).await.unwrap();
    let fail =
        async || sqlx::raw_sql("INSERT INTO people VALUES (0)").execute(&db).await.unwrap_err();

    let constraints = Constraints::new().with("age_check", domain::gt(0).at(["user", "age"]));
    let explain = |error| constraints.explain(error);
    assert_eq!(answer(fail().await, explain).await, "/user/age gt gt=0");
    let at = |error| Err::<(), _>(error).or_issues_at(["user", "age"]).unwrap_err();
    assert_eq!(answer(fail().await, at).await, "/user/age invalid");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_names_a_partition_so_an_entry_needs_a_star_or_is_logged_as_nearest() {
    let db = postgres("partitions").await;
    let tables = r#"
        CREATE TABLE events (year INT, "seatNo" INT, UNIQUE (year, "seatNo")) PARTITION BY LIST (year);
        CREATE TABLE events_2030 PARTITION OF events FOR VALUES IN (2030);
        INSERT INTO events VALUES (2030, 1)"#;
    sqlx::raw_sql(tables).execute(&db).await.unwrap();
    let explain = async |entry: &str| {
        let constraints = Constraints::new()
            .with("events.title", domain::UNIQUE.at("title"))
            .with(entry, domain::UNIQUE.at("seat"));
        let insert = sqlx::raw_sql("INSERT INTO events VALUES (2030, 1)").execute(&db);
        constraints.explain(insert.await.unwrap_err())
    };

    for entry in ["events_*.year, events_*.seatNo", "events_*_year_seatNo_key"] {
        assert_eq!(brief(&explain(entry).await), ["/seat unique"], "{entry}");
    }
    for entry in ["events.year, events.seatNo", "events_year_seatNo_key"] {
        let logs = Logs::capture();
        let envelope = explain(entry).await;
        let warning = json!({
            "level": "WARN",
            "message": "no entry of Constraints matches the broken constraint",
            "error_id": envelope.first().meta()["error_id"],
            "constraint": "events_2030_year_seatNo_key",
            "columns": "events_2030.year, events_2030.seatNo",
            "nearest_entry": entry,
        });
        assert_eq!(logs.take(), [warning]);
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_tells_a_transaction_that_lost_to_try_again() {
    let db = postgres("transactions").await;
    let lock = |id| sqlx::query("UPDATE teams SET id = id WHERE id = $1").bind::<i32>(id);
    let lost = async |error: Error| {
        let check = |error| {
            let envelope = Envelope::from(error);
            assert_eq!(envelope.grpc_code(), tonic::Code::Aborted);
            assert_eq!(envelope.retry_after(), Some(Duration::from_millis(100)));
            envelope
        };
        assert_eq!(answer(error, check).await, "conflict");
    };

    let (mut one, mut other) = (db.begin().await.unwrap(), db.begin().await.unwrap());
    lock(1).execute(&mut *one).await.unwrap();
    lock(2).execute(&mut *other).await.unwrap();
    assert_eq!(
        answer(db.acquire().await.unwrap_err(), Envelope::from).await,
        "service_unavailable"
    );
    let (first, second) =
        tokio::join!(async move { lock(2).execute(&mut *one).await }, async move {
            lock(1).execute(&mut *other).await
        },);
    let deadlock = first.and(second).unwrap_err();
    assert!(deadlock.to_string().contains("deadlock"));
    lost(deadlock).await;

    let mut slow = db.begin_with("BEGIN ISOLATION LEVEL SERIALIZABLE").await.unwrap();
    sqlx::query("SELECT * FROM teams").execute(&mut *slow).await.unwrap();
    lock(1).execute(&db).await.unwrap();
    let stale = lock(1).execute(&mut *slow).await.unwrap_err();
    assert!(stale.to_string().contains("serialize"));
    lost(stale).await;
}
