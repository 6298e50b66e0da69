//! Comparing names, and the wording of errors that both syntaxes share.

/// Whether `path` is `prefix` or lies below it, by whole segments that `:` or `::` separates.
pub(crate) fn is_under(path: &str, prefix: &str) -> bool {
    matches!(path.as_bytes().get(prefix.len()), None | Some(b':')) && path.starts_with(prefix)
}

/// Whether all of `text` matches `pattern`, in which `*` is any text and `?` any one character.
pub(crate) fn matches_glob(text: &str, pattern: &str) -> bool {
    let (mut text, mut pattern) = (text.chars(), pattern.chars());
    // Only the latest `*` ever has to take more, so each character is tried once from there.
    let mut after_star = None;
    loop {
        match pattern.next() {
            Some('*') if pattern.as_str().is_empty() => return true,
            Some('*') => after_star = Some((text.clone(), pattern.clone())),
            wanted => match (wanted, text.next(), &mut after_star) {
                (None, None, _) => return true,
                (Some(wanted), Some(found), _) if wanted == '?' || wanted == found => {}
                (_, Some(_), Some((rest, resumed))) => {
                    rest.next();
                    (text, pattern) = (rest.clone(), resumed.clone());
                }
                _ => return false,
            },
        }
    }
}

/// The one of `names` that `typed` is most likely a slip for, if any is close.
pub fn nearest<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: Vec<char> = typed.to_ascii_lowercase().chars().collect();
    let close = |name: &'a str| {
        let letters: Vec<char> = name.to_ascii_lowercase().chars().collect();
        let allowed = (letters.len() / 3).max(1);
        let slips =
            (typed.len().abs_diff(letters.len()) <= allowed).then(|| distance(&typed, &letters))?;
        (slips <= allowed).then_some((slips, name))
    };
    names.into_iter().filter_map(close).min_by_key(|(slips, _)| *slips).map(|(_, name)| name)
}

/// How many insertions, deletions, replacements and swaps of neighbours turn `a` into `b`.
fn distance(a: &[char], b: &[char]) -> usize {
    let mut rows: Vec<Vec<usize>> = vec![(0..=b.len()).collect()];
    for i in 0..a.len() {
        let mut row = vec![i + 1];
        for j in 0..b.len() {
            let replaced = rows[i][j] + usize::from(a[i] != b[j]);
            let mut best = replaced.min(rows[i][j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                best = best.min(rows[i - 1][j - 1] + 1);
            }
            row.push(best);
        }
        rows.push(row);
    }
    rows[a.len()][b.len()]
}

/// Says in one line why a regular expression was refused.
pub(crate) fn regex_problem(error: &regex::Error) -> String {
    let text = error.to_string();
    let reason = text.lines().last().unwrap_or_default();
    format!("bad regular expression ({})", reason.trim_start_matches("error: "))
}

/// Says that `typed` is no level, and what may have been meant.
pub(crate) fn unknown_level(typed: &str) -> String {
    match nearest(typed, ["trace", "debug", "info", "warn", "error", "fatal", "off"]) {
        Some(meant) => format!("unknown level (did you mean `{meant}`?)"),
        None => "expected trace, debug, info, warn, error, fatal, off or a kind".to_owned(),
    }
}
