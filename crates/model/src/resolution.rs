//! When two times are one.

/// Times closer than this to `time` differ from it only by rounding, in a span that begins at
/// `from`.
///
/// Summing ten thousand steps of 0.1 misses by about a tenth of it.
pub fn time_resolution(time: f64, from: f64) -> f64 {
    1e-12 * time.abs().max((time - from).abs())
}
