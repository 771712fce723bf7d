//! The comparison of derivatives with hyper-dual numbers.

use serde_json::json;

use super::options::{Format, wrong_format};
use crate::error::Error;

/// The two ways of differentiating should agree to this, relative to the size of the terms.
const AGREEMENT: f64 = 1e-9;

/// The largest relative differences between the derivatives and hyper-dual numbers. NaN means
/// undefined.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DerivativeCheck {
    /// In first derivatives.
    pub first: f64,
    /// In second derivatives.
    pub second: f64,
}

impl DerivativeCheck {
    /// Whether both differences are as small as rounding explains.
    pub fn agrees(&self) -> bool {
        self.first <= AGREEMENT && self.second <= AGREEMENT
    }

    /// The verdict as text or JSON.
    pub fn print(&self, format: Format) -> Result<String, Error> {
        let (agrees, first, second) = (self.agrees(), self.first, self.second);
        let verdict = if agrees {
            "The derivatives agree with hyper-dual numbers."
        } else if first.is_nan() || second.is_nan() {
            "A derivative is undefined at this point; choose another with `--at NAME=VALUE`."
        } else {
            "The derivatives do NOT agree with hyper-dual numbers."
        };
        match format {
            Format::Text => Ok(format!(
                "{verdict} Largest relative differences: {first:.1e} in the first, {second:.1e} in the second.\n"
            )),
            Format::Json => {
                let json = json!({"format": 1, "agrees": agrees, "first": first, "second": second});
                Ok(format!("{json:#}\n"))
            }
            _ => Err(wrong_format("a check", "text or json")),
        }
    }
}
