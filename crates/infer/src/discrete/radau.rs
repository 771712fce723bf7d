//! Radau quadrature on the unit interval, with a node at its right end.
//!
//! Collocation at these nodes is the Radau IIA method: of order `2n - 1`, and stable however stiff the system is.

/// The Legendre polynomials of degrees `n` and `n - 1` at `x`.
fn legendre(n: usize, x: f64) -> (f64, f64) {
    (1..n).fold((x, 1.0), |(last, before), k| {
        (
            ((2 * k + 1) as f64 * x * last - k as f64 * before) / (k + 1) as f64,
            last,
        )
    })
}

/// The `n` nodes, in order, each with its weight.
pub(super) fn rule(n: usize) -> Vec<(f64, f64)> {
    // On -1..1 the nodes are the roots of P(n) - P(n - 1), and lie close to those of Chebyshev and Radau.
    let node = |k: usize| {
        let mut x = (2.0 * std::f64::consts::PI * k as f64 / (2 * n - 1) as f64).cos();
        for _ in 0..if k == 0 { 0 } else { 8 } {
            let (last, before) = legendre(n, x);
            x -= (last - before) * (1.0 + x) / (n as f64 * (last + before));
        }
        x
    };
    (0..n)
        .rev()
        .map(node)
        .map(|x| {
            (
                0.5 * (x + 1.0),
                0.5 * (1.0 + x) / (n as f64 * legendre(n, x).1).powi(2),
            )
        })
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_rule_integrates_polynomials_to_its_order() {
        for n in 1..=6 {
            for power in 0..=2 * n as i32 - 2 {
                let integral: f64 = super::rule(n)
                    .iter()
                    .map(|(node, weight)| weight * node.powi(power))
                    .sum();
                assert!(
                    (integral - 1.0 / f64::from(power + 1)).abs() < 1e-14,
                    "{n} nodes, power {power}"
                );
            }
        }
    }
}
