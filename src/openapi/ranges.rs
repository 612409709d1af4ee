//! A range of whole numbers as a pattern, since JSON Schema's bounds do not apply to strings.

pub(super) fn pattern(min: i128, max: i128) -> String {
    let negative = (min < 0)
        .then(|| format!("-0*({})", unsigned(max.min(-1).unsigned_abs(), min.unsigned_abs())));
    let others = (max >= 0).then(|| format!("0*({})", unsigned(min.max(0) as u128, max as u128)));
    format!("^({})$", negative.into_iter().chain(others).collect::<Vec<_>>().join("|"))
}

/// Cuts the range into runs that are a prefix, a range of one digit, and any digits after it.
fn unsigned(mut min: u128, max: u128) -> String {
    let mut runs: Vec<(String, u32, u32)> = Vec::new();
    while min <= max {
        let fits = |free: &u32| {
            min > 0 && min.is_multiple_of(10u128.pow(*free)) && min + 10u128.pow(*free) - 1 <= max
        };
        let free = (1..=20).take_while(fits).count() as u32;
        let (unit, head) = (10u128.pow(free), min / 10u128.pow(free));
        let count = (10 - head % 10).min((max - min + 1) / unit);
        let prefix = if head < 10 { String::new() } else { (head / 10).to_string() };
        let start = match count {
            1 => format!("{prefix}{}", head % 10),
            _ => format!("{prefix}[{}-{}]", head % 10, head % 10 + count - 1),
        };
        match runs.last_mut() {
            Some((same, _, most)) if *same == start && *most + 1 == free => *most = free,
            _ => runs.push((start, free, free)),
        }
        min += count * unit;
    }
    let spell = |(start, least, most): (String, u32, u32)| match (least, most) {
        (_, 0) => start,
        _ if least == most => format!("{start}[0-9]{{{most}}}"),
        _ => format!("{start}[0-9]{{{least},{most}}}"),
    };
    runs.into_iter().map(spell).collect::<Vec<_>>().join("|")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_pattern_matches_its_range_and_no_more() {
        let ends = [
            i64::MIN.into(),
            -1001,
            -100,
            -1,
            0,
            1,
            9,
            10,
            57,
            999,
            1000,
            100_000_000,
            u64::MAX.into(),
        ];
        for (at, min) in ends.into_iter().enumerate() {
            for max in ends[at..].iter().copied() {
                let regex = regex::Regex::new(&super::pattern(min, max)).unwrap();
                for number in ends.iter().flat_map(|end| end - 12..end + 12) {
                    assert_eq!(
                        regex.is_match(&number.to_string()),
                        (min..=max).contains(&number),
                        "{number} {regex}"
                    );
                }
            }
        }
    }
}
