//! Medians, their spread, and how figures are written.

/// The value that `fraction` of `values` lie below, interpolated. `None` if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, fraction: f64) -> Option<f64> {
    let mut sorted = Vec::from_iter(values);
    sorted.sort_by(f64::total_cmp);
    let rank = sorted.len().checked_sub(1)? as f64 * fraction;
    let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
    Some(below + (above - below) * rank.fract())
}

pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}

/// The bounds of the middle half.
pub fn quartiles(values: impl Iterator<Item = f64> + Clone) -> Option<(f64, f64)> {
    quantile(values.clone(), 0.25).zip(quantile(values, 0.75))
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// Three decimals below 0.1, two below 10, one below 100, and none above.
pub fn figure(value: f64) -> String {
    let decimals = [99.95, 9.995, 0.0995].into_iter().filter(|&limit| value < limit).count();
    format!("{value:.decimals$}")
}

/// A time in the unit that suits it.
pub fn time(nanos: f64) -> String {
    let (unit, size) = [("s", 1e9), ("ms", 1e6), ("µs", 1e3)]
        .into_iter()
        .find(|&(_, size)| nanos >= 0.9995 * size)
        .unwrap_or(("ns", 1.0));
    format!("{} {unit}", figure(nanos / size))
}

/// Fields of a CSV file. What wasn't measured is left empty.
pub fn csv_fields(values: impl IntoIterator<Item = Option<f64>>) -> String {
    let field = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:.3}"));
    Vec::from_iter(values.into_iter().map(field)).join(",")
}

pub fn percent(fraction: f64) -> String {
    format!("{:.0}%", fraction * 100.0)
}
