//! Differentiates an expression, prints its Hessian, and evaluates its gradient.

use knotwork::{Error, Expr, Symbols};

fn main() -> Result<(), Error> {
    let symbols = Symbols::new();
    let x = symbols.vector("x", 3);
    let energy = symbols.sum(x.windows(2).map(|pair| (pair[1] - pair[0]).cosh()));

    for (row, column, entry) in symbols.hessian(energy, &x)?.entries() {
        println!("H[{row}, {column}] = {}", symbols.simplify(entry));
    }

    let gradient: Vec<Expr<'_>> = symbols
        .jacobian(&[energy], &x)?
        .entries()
        .map(|(_, _, entry)| entry)
        .collect();
    println!(
        "gradient at (0, 1, 3): {:?}",
        symbols.compile(&x, &gradient)?.call(&[0.0, 1.0, 3.0])?
    );
    Ok(())
}
