//! The name that someone most likely meant.

/// Longer text is no slip of the hand, and comparing it would be costly.
const MAX_LENGTH: usize = 64;

/// The nearest name, if any is near. Case, `_` and `-` do not count, and an enum value's prefix may
/// be left out: `paid` is near `PLAN_PAID`.
pub(crate) fn nearest<'a>(text: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = (text.len() <= MAX_LENGTH).then(|| fold(text)).filter(|it| !it.is_empty())?;
    let allowed = match wanted.chars().count() {
        ..3 => 0,
        length => (length / 3).min(3),
    };
    let distance = |name: &str| {
        let name = fold(name);
        let is_comparable = name.len().abs_diff(wanted.len()) <= allowed;
        is_comparable.then(|| strsim::osa_distance(&wanted, &name)).filter(|it| *it <= allowed)
    };
    let rank = |name: &'a str| {
        let is_constant = !name.contains(char::is_lowercase);
        let tails = name.match_indices('_').filter(|_| is_constant).map(|(at, _)| &name[at..]);
        let forms = std::iter::once(name).chain(tails).enumerate();
        let best = forms.filter_map(|(dropped, form)| Some((distance(form)?, dropped))).min();
        Some((best?, name))
    };
    names.into_iter().filter_map(rank).min_by_key(|(rank, _)| *rank).map(|(_, name)| name)
}

/// The end of a start-up error: the near name, or else the choices if they are few.
pub(crate) fn hint<'a>(text: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names: Vec<_> = names.into_iter().collect();
    names.sort_unstable();
    names.dedup();
    // `min_len` stands for `string.min_len`, and `int32.gt` for `int32.gt_lte`.
    let holding = names.iter().copied().filter(|name| name.contains(text) && text.len() > 2);
    match (nearest(text, names.iter().copied()).or(holding.min_by_key(|it| it.len())), names.len())
    {
        (Some(name), _) => format!(": did you mean `{name}`?"),
        (None, 1..=12) => format!(": write one of `{}`", names.join("`, `")),
        (None, _) => String::new(),
    }
}

fn fold(name: &str) -> String {
    name.chars().filter(|c| !"_- ".contains(*c)).map(|c| c.to_ascii_lowercase()).collect()
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn a_slip_is_near_and_another_word_is_not() {
        let names = ["customerEmail", "id", "name", "PLAN_NOT_PAID", "PLAN_PAID"];
        for (text, wanted) in [
            ("custmerEmail", Some("customerEmail")),
            ("CUSTOMER-EMAIL", Some("customerEmail")),
            ("nmae", Some("name")),
            ("ID", Some("id")),
            ("paid", Some("PLAN_PAID")),
            ("notPaid", Some("PLAN_NOT_PAID")),
            ("if", None),
            ("email", None),
            ("_", None),
        ] {
            assert_eq!(nearest(text, names), wanted, "{text}");
        }
    }
}
