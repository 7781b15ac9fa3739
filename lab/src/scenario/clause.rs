//! Choosing clauses by their numbers.

/// Whether `clause` is `selector` or lies under it. The name of the document may be left out.
pub(super) fn is_under(clause: &str, selector: &str) -> bool {
    let clause = clause.to_ascii_lowercase();
    let selector = selector.trim_end_matches('.').to_ascii_lowercase();
    let forms = [
        &clause,
        clause.trim_start_matches("subset-"),
        clause.rsplit(' ').next().unwrap_or_default(),
    ];
    forms.iter().any(|form| {
        form.strip_prefix(&selector)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', ' ']))
    })
}

/// Whether the text could select any clause.
pub(super) fn is_clause(text: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || " .-".contains(c);
    text.contains(|c: char| c.is_ascii_digit()) && text.chars().all(is_allowed)
}
