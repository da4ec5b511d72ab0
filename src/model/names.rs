//! Finding a table or a column by a name that a person typed.

use crate::error::{Result, fault};

/// The item of exactly this name, or else all that have it in another letter case.
pub(super) fn matching<'t, T>(
    wanted: &str,
    items: &'t [T],
    name_of: impl Fn(&T) -> &str,
) -> Vec<&'t T> {
    if let Some(exact) = items.iter().find(|item| name_of(item) == wanted) {
        return vec![exact];
    }
    let folded = wanted.to_lowercase();
    items.iter().filter(|item| name_of(item).to_lowercase() == folded).collect()
}

/// The one item that a name means. `what` is the kind of item, for the error.
pub(crate) fn find<'t, T>(
    what: &str,
    wanted: &str,
    items: &'t [T],
    name_of: impl Fn(&T) -> &str,
) -> Result<&'t T> {
    let folded = wanted.to_lowercase();
    let list = |items: &[&T]| {
        items.iter().map(|item| format!("\"{}\"", name_of(item))).collect::<Vec<_>>().join(", ")
    };
    let alike = matching(wanted, items, &name_of);
    match alike[..] {
        [only] => Ok(only),
        [_, _, ..] => Err(fault!(
            NotFound,
            "the {what} \"{wanted}\" could be any of {}; give its exact case",
            list(&alike)
        )),
        [] if items.is_empty() => {
            Err(fault!(NotFound, "there is no {what} \"{wanted}\", nor any other"))
        }
        [] => {
            let likeness = |item: &T| {
                let name = name_of(item).to_lowercase();
                strsim::jaro_winkler(&name, &folded) + f64::from(name.contains(&folded))
            };
            let mut nearest: Vec<(f64, &T)> =
                items.iter().map(|item| (likeness(item), item)).collect();
            nearest.sort_by(|a, b| b.0.total_cmp(&a.0));
            let nearest: Vec<&T> = nearest.into_iter().take(3).map(|(_, item)| item).collect();
            Err(fault!(NotFound, "there is no {what} \"{wanted}\"; nearest: {}", list(&nearest)))
        }
    }
}
