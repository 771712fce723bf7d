//! Finds the can of one litre that takes the least metal.

use std::f64::consts::PI;

use knotwork::{Error, Symbols};

fn main() -> Result<(), Error> {
    let symbols = Symbols::new();
    let (radius, height) = (symbols.symbol("radius"), symbols.symbol("height"));
    let solution = symbols
        .minimise(2.0 * PI * radius * (radius + height))
        .subject_to(PI * radius * radius * height, 1000.0..)
        .bound(radius, 0.0..)
        .start(radius, 1.0)
        .start(height, 1.0)
        .solve()?;
    println!(
        "radius {:.3} cm, height {:.3} cm",
        solution.value(radius),
        solution.value(height)
    );
    println!(
        "one more millilitre takes {:.4} square cm more",
        solution.multipliers()[0]
    );
    Ok(())
}
