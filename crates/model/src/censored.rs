//! Values that are known only to lie in a range.

/// The range of a cell such as `<0.2`, with both its ends, in the table's own units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Censored {
    /// The least that the value may be, or minus infinity.
    pub lower: f64,
    /// The most, or infinity. Only a range of counts has two finite ends.
    pub upper: f64,
}

impl Censored {
    /// All values up to `upper`.
    pub fn at_most(upper: f64) -> Self {
        let lower = f64::NEG_INFINITY;
        Self { lower, upper }
    }

    /// All values from `lower` up.
    pub fn at_least(lower: f64) -> Self {
        let upper = f64::INFINITY;
        Self { lower, upper }
    }

    /// The end that stands for it where one number must.
    pub fn limit(self) -> f64 {
        if self.upper.is_finite() {
            self.upper
        } else {
            self.lower
        }
    }

    pub(crate) fn contains(self, value: f64) -> bool {
        (self.lower..=self.upper).contains(&value)
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        self.lower <= other.upper && other.lower <= self.upper
    }
}
