//! The thresholds of compiling and solving a program, each with its reason.

/// How a program becomes kernels.
pub(super) struct CompileOptions {
    /// Terms that share subexpressions repeat them when split. Past this factor they stay together.
    pub(super) max_repetition: usize,
    /// Rewriting takes milliseconds, which only a kernel shared by this many terms earns back.
    pub(super) terms_worth_rewriting: usize,
    /// An argument that reads this many variables is named, at the price of two rows in the Newton
    /// matrix. Left in its kernel, it would make a dense block of that width.
    pub(super) named_width: u32,
}

impl Default for CompileOptions {
    fn default() -> Self {
        Self {
            max_repetition: 20,
            terms_worth_rewriting: 1000,
            named_width: 16,
        }
    }
}

/// Which solves are tried, and how their answers are compared.
pub(super) struct SearchOptions {
    /// Bounds are widened by this fraction of their size, which is so little that even large
    /// multipliers carry nothing of it into the objective.
    pub(super) bound_relaxation: f64,
    /// A bound counts as no larger than this, so that an answer moved back inside stays feasible.
    pub(super) max_relaxed_size: f64,
    /// An answer is moved back unless steep constraints would multiply its violation by more.
    pub(super) max_violation_growth: f64,
    /// Objectives that differ by less than this fraction are taken for the same optimum.
    pub(super) same_objective: f64,
    /// Between starts an objective counts as at least this large, as rounding decides near zero.
    pub(super) least_objective: f64,
    /// Clarabel's tolerance where only a feasible point is wanted.
    pub(super) feasibility_tolerance: f64,
    /// A convex quadratic program of more variables goes to Clarabel only if the interior-point
    /// method, whose factor is the faster there, finds no optimum.
    pub(super) small_quadratic: usize,
    /// How many other starts are tried when the program's own fails. Each costs a whole solve.
    pub(super) rescues: usize,
    /// The range of the typical sizes that a rescue takes from a failed solve, whose variables may
    /// have collapsed or run off.
    pub(super) typical_sizes: [f64; 2],
    /// One failure replaces another if it leaves less than this fraction of its violation.
    pub(super) nearer_violation: f64,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self {
            bound_relaxation: 1e-12,
            max_relaxed_size: 100.0,
            max_violation_growth: 10.0,
            same_objective: 1e-6,
            least_objective: 1e-3,
            feasibility_tolerance: 1e-8,
            small_quadratic: 500,
            rescues: 4,
            typical_sizes: [1e-2, 1e6],
            nearer_violation: 0.5,
        }
    }
}
