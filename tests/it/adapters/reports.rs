//! The reports of validator and garde. `tests/postgres` runs this file with their older versions.

use tonic_issues::ResultExt;

use crate::support::brief;

#[test]
fn a_validator_report_keeps_its_paths_and_echoes_no_value() {
    use validator::{Validate, ValidationError};

    fn weekday(_: &str) -> Result<(), ValidationError> {
        Err(ValidationError::new("not_a_weekday").with_message("We are closed".into()))
    }
    #[derive(Validate)]
    struct Line {
        #[validate(range(exclusive_min = 0, max = 9))]
        quantity: i32,
    }
    #[derive(Validate)]
    struct Order {
        #[validate(length(min = 8, max = 20))]
        password: String,
        #[validate(must_match(other = "password"))]
        again: String,
        #[validate(email)]
        email: String,
        #[validate(required)]
        name: Option<String>,
        #[validate(custom(function = "weekday"))]
        day: String,
        #[validate(nested)]
        lines: Vec<Line>,
    }
    let secret = || "secret".to_owned();
    let lines = [1, 0, 10].map(|quantity| Line { quantity }).into();
    let order = Order {
        password: secret(),
        again: secret() + "2",
        email: secret(),
        name: None,
        day: secret(),
        lines,
    };

    let envelope = order.validate().or_issues_at("order").unwrap_err();
    assert_eq!(
        brief(&envelope),
        [
            "/order/again confirmed",
            "/order/day not_a_weekday",
            "/order/email format format='email'",
            "/order/lines/1/quantity gt gt=0",
            "/order/lines/2/quantity lte lte=9",
            "/order/name required",
            "/order/password min min=8",
        ]
    );
    assert_eq!(envelope.by_code("not_a_weekday").next().unwrap().detail(), "We are closed");
    assert!(!envelope.to_json().contains("secret"));
}

#[test]
fn a_garde_report_keeps_its_paths_and_echoes_no_value() {
    use garde::Validate;

    #[derive(Validate)]
    struct Line {
        #[garde(range(min = 1, max = 9))]
        quantity: i32,
    }
    #[derive(Validate)]
    struct Order {
        #[garde(length(min = 8))]
        password: String,
        #[garde(matches(password))]
        again: String,
        #[garde(email, pattern("^x$"))]
        email: String,
        #[garde(required)]
        name: Option<String>,
        #[garde(custom(|_, _| garde::Result::Err(garde::Error::new("not_a_weekday"))))]
        day: String,
        #[garde(dive)]
        lines: Vec<Line>,
        #[garde(dive)]
        by_name: std::collections::BTreeMap<String, Line>,
    }
    let secret = || "secret".to_owned();
    let (lines, by_name) = (
        [1, 0].map(|quantity| Line { quantity }).into(),
        [("a.b".into(), Line { quantity: 10 })].into(),
    );
    let order = Order {
        password: secret(),
        again: secret() + "2",
        email: secret(),
        name: None,
        day: secret(),
        lines,
        by_name,
    };

    let envelope = order.validate().or_issues().unwrap_err();
    let mut lines = brief(&envelope);
    lines.sort();
    assert_eq!(
        lines,
        [
            "/again confirmed",
            "/by_name/a.b/quantity lte lte=9",
            "/day not_a_weekday",
            "/email format",
            "/email format format='email'",
            "/lines/1/quantity gte gte=1",
            "/name required",
            "/password min min=8",
        ]
    );
    assert!(!envelope.to_json().contains("secret"));
}
