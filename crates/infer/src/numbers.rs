//! Small helpers on lists of numbers and names.

/// The largest size among the values, or zero.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |largest, value| value.abs().max(largest))
}

/// The values that are numbers, in increasing order.
pub(crate) fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sorted = Vec::from_iter(values);
    sorted.retain(|value| !value.is_nan());
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// The same, each once.
pub(crate) fn distinct(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut distinct = sorted(values);
    distinct.dedup();
    distinct
}

/// A few names for a sentence.
pub(crate) fn listed(names: &[&str]) -> String {
    knotwork_model::list_first(names, 10)
}

/// A warning for each remark that applies to any names.
pub(crate) fn about_names<'a>(
    remarks: impl IntoIterator<Item = (Vec<&'a str>, &'a str)>,
) -> impl Iterator<Item = String> {
    let apt = remarks.into_iter().filter(|(names, _)| !names.is_empty());
    apt.map(|(names, remark)| format!("{}: {remark}", listed(&names)))
}

/// `target += factor * source`
#[inline]
pub(crate) fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    for (sum, value) in target.iter_mut().zip(source) {
        *sum += factor * value;
    }
}
