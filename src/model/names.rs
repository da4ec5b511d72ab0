//! Finding a table or a column by a name that a person typed.

use crate::error::{Result, fault};

pub(super) fn find<'t, T>(
    what: &str,
    wanted: &str,
    items: &'t [T],
    name_of: impl Fn(&T) -> &str,
) -> Result<&'t T> {
    if let Some(exact) = items.iter().find(|item| name_of(item) == wanted) {
        return Ok(exact);
    }
    let folded = wanted.to_lowercase();
    let list = |items: &[&T]| {
        items.iter().map(|item| format!("\"{}\"", name_of(item))).collect::<Vec<_>>().join(", ")
    };
    let alike: Vec<&T> =
        items.iter().filter(|item| name_of(item).to_lowercase() == folded).collect();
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
