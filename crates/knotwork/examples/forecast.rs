//! Fits the Samoa model, and profiles its forecast of the total number of cases.

use knotwork::{Error, Model};

fn main() -> Result<(), Error> {
    let fit = Model::load(concat!(env!("CARGO_MANIFEST_DIR"), "/models/samoa.ron"))?.fit()?;
    for (name, estimate) in fit.estimates() {
        println!("{name:>12} {estimate:.4}");
    }
    let profile = fit.profile("total_cases")?;
    if let Some((lower, upper)) = profile.lower.zip(profile.upper) {
        println!("total cases: {lower:.0} to {upper:.0}");
    }
    Ok(())
}
