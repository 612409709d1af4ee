//! `Accept-Language` (RFC 9110, 12.5.4), with the look-up of RFC 4647.

/// A caller gains nothing by naming more, and each one costs a look-up for each issue.
const MAX_RANGES: usize = 16;

/// The tags to try, in lower case, best first: `sv-SE, de;q=0.5` gives `sv-se`, `sv`, `de`.
pub(super) fn preferences(header: &str) -> Vec<String> {
    let mut ranges: Vec<_> = header.split(',').take(MAX_RANGES).filter_map(range).collect();
    ranges.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    let is_refused = |tag: &str| ranges.iter().any(|(named, q)| named == tag && *q == 0.0);

    let mut tags = Vec::new();
    for (tag, _) in ranges.iter().filter(|(_, quality)| *quality > 0.0) {
        let widening =
            std::iter::successors(Some(tag.as_str()), |tag| Some(tag.rsplit_once('-')?.0));
        tags.extend(widening.filter(|tag| !is_refused(tag)).map(str::to_owned));
    }
    tags
}

fn range(text: &str) -> Option<(String, f32)> {
    let mut parts = text.split(';').map(str::trim);
    let tag = parts.next()?;
    let quality = match parts.find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('=')) {
        Some(quality) => quality.parse().ok().filter(|q| (0.0..=1.0).contains(q))?,
        None => 1.0,
    };
    Some((if tag == "*" { tag.into() } else { normalize(tag)? }, quality))
}

/// A language tag in lower case, with POSIX's `sv_SE` spelled `sv-se`.
pub(super) fn normalize(tag: &str) -> Option<String> {
    let is_subtag = |subtag: &str| {
        (1..=8).contains(&subtag.len()) && subtag.bytes().all(|b| b.is_ascii_alphanumeric())
    };
    (tag.len() <= 64 && tag.split(['-', '_']).all(is_subtag))
        .then(|| tag.to_ascii_lowercase().replace('_', "-"))
}

#[cfg(test)]
mod tests {
    use super::preferences;

    #[test]
    fn quality_orders_the_tags_and_each_falls_back_to_its_language() {
        assert_eq!(preferences("de;q=0.5, sv-SE"), ["sv-se", "sv", "de"]);
    }

    #[test]
    fn a_refused_or_malformed_range_is_never_tried() {
        assert_eq!(preferences("sv-SE, sv;q=0, fr;q=9, ?, ,*;q=0.1"), ["sv-se", "*"]);
    }
}
