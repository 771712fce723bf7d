//! What a row costs, as a function of its value.

/// The charge on a value `v`, given a target `y` and a weight `w`. Likelihoods are deviances: zero
/// at `v = y`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// `w v`
    Linear,
    /// `(w (v - y))^2`
    Square,
    /// `(w (log v - log y))^2`
    LogSquare,
    /// The deviance of a count `y` with mean `v`.
    Poisson,
    /// The same, with variance `v + v^2 / size`.
    NegativeBinomial {
        /// The larger it is, the nearer to Poisson.
        size: f64,
    },
    /// The deviance of a share `y` of `w^2` trials, each with probability `v`.
    Binomial,
    /// `(df + 1) log(1 + (w (v - y))^2 / df)`
    Student {
        /// The degrees of freedom.
        df: f64,
    },
    /// `2 |w (v - y)|`, with its corner rounded off (the pseudo-Huber loss).
    Absolute {
        /// The size of `w (v - y)` within which the corner is rounded.
        corner: f64,
    },
    /// The same for `w (log v - log y)`.
    LogAbsolute {
        /// The size within which the corner is rounded.
        corner: f64,
    },
    /// `(w (v - clamp(v, lower, upper)))^2`
    Outside {
        /// The lower end of the free range.
        lower: f64,
        /// Its upper end.
        upper: f64,
    },
}

/// The derivatives of a loss.
pub struct Shape {
    /// By the value.
    pub slope: f64,
    /// The second derivative.
    pub curvature: f64,
    /// A curvature that is never negative, for Gauss-Newton steps.
    pub safe_curvature: f64,
}

/// A loss that the caller defines, and that may differ from one row of a term to the next.
pub trait Charge: std::fmt::Debug + Send + Sync + std::panic::RefUnwindSafe {
    /// The charge on the value `v` of the row at this place in the term.
    fn value(&self, place: usize, v: f64) -> f64;

    /// Its derivatives.
    fn shape(&self, place: usize, v: f64) -> Shape;
}

impl Loss {
    /// The charge. It is not finite outside the loss's domain.
    #[inline(always)]
    pub fn value(self, v: f64, y: f64, w: f64) -> f64 {
        match self {
            Self::Linear => w * v,
            Self::Square => (w * (v - y)).powi(2),
            Self::LogSquare => (w * (v / y).ln()).powi(2),
            Self::Poisson if y == 0.0 => 2.0 * v,
            Self::Poisson => 2.0 * (v - y - y * log_ratio(v, y)),
            Self::NegativeBinomial { size } if y == 0.0 => 2.0 * size * (v / size).ln_1p(),
            Self::NegativeBinomial { size } => {
                2.0 * ((y + size) * ((v - y) / (y + size)).ln_1p() - y * log_ratio(v, y))
            }
            Self::Binomial => {
                let side = |v: f64, y: f64| if y == 0.0 { 0.0 } else { y * log_ratio(v, y) };
                -2.0 * w * w * (side(v, y) + side(1.0 - v, 1.0 - y))
            }
            Self::Student { df } => (df + 1.0) * ((w * (v - y)).powi(2) / df).ln_1p(),
            Self::Absolute { corner } => 2.0 * ((w * (v - y)).hypot(corner) - corner),
            Self::LogAbsolute { corner } => 2.0 * ((w * (v / y).ln()).hypot(corner) - corner),
            Self::Outside { lower, upper } => (w * (v - v.max(lower).min(upper))).powi(2),
        }
    }

    /// The charge's derivatives.
    #[inline(always)]
    pub fn shape(self, v: f64, y: f64, w: f64) -> Shape {
        let convex = |slope: f64, curvature: f64| Shape {
            slope,
            curvature,
            safe_curvature: curvature,
        };
        let per_mean = |numerator: f64| if y == 0.0 { 0.0 } else { numerator / v };
        match self {
            Self::Linear => convex(w, 0.0),
            Self::Square => convex(2.0 * w * w * (v - y), 2.0 * w * w),
            Self::LogSquare => {
                let (error, information) = ((v / y).ln(), 2.0 * (w / v).powi(2));
                Shape {
                    slope: information * v * error,
                    curvature: information * (1.0 - error),
                    safe_curvature: information,
                }
            }
            Self::Poisson => convex(2.0 - 2.0 * per_mean(y), 2.0 * per_mean(per_mean(y))),
            Self::NegativeBinomial { size } => {
                let (share, steep) = ((y + size) / (v + size), per_mean(per_mean(y)));
                let curvature = 2.0 * (steep - share / (v + size));
                Shape {
                    slope: 2.0 * (share - per_mean(y)),
                    curvature,
                    safe_curvature: curvature.max(2.0 * steep * size / (v + size)),
                }
            }
            Self::Binomial => {
                let per_rest = |numerator: f64| if y == 1.0 { 0.0 } else { numerator / (1.0 - v) };
                convex(
                    2.0 * w * w * (per_rest(1.0 - y) - per_mean(y)),
                    2.0 * w * w * (per_rest(per_rest(1.0 - y)) + per_mean(per_mean(y))),
                )
            }
            Self::Student { df } => {
                let square = (w * (v - y)).powi(2);
                let weight = 2.0 * w * w * (df + 1.0) / (df + square);
                Shape {
                    slope: weight * (v - y),
                    curvature: weight * (df - square) / (df + square),
                    safe_curvature: weight,
                }
            }
            Self::Absolute { corner } => {
                let size = (w * (v - y)).hypot(corner);
                let weight = 2.0 * w * w / size;
                Shape {
                    slope: weight * (v - y),
                    curvature: weight * (corner / size).powi(2),
                    safe_curvature: weight,
                }
            }
            Self::LogAbsolute { corner } => {
                let error = (v / y).ln();
                let size = (w * error).hypot(corner);
                let weight = 2.0 * (w / v).powi(2) / size;
                Shape {
                    slope: weight * v * error,
                    curvature: weight * ((corner / size).powi(2) - error),
                    safe_curvature: weight,
                }
            }
            Self::Outside { lower, upper } => {
                let is_inside = lower < v && v < upper;
                convex(
                    2.0 * w * w * (v - v.max(lower).min(upper)),
                    if is_inside { 0.0 } else { 2.0 * w * w },
                )
            }
        }
    }
}

/// `log(v / y)`, accurate both near one and far from it.
fn log_ratio(v: f64, y: f64) -> f64 {
    if v > 0.5 * y {
        ((v - y) / y).ln_1p()
    } else {
        (v / y).ln()
    }
}
