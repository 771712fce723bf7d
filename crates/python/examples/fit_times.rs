//! The Rust side of `tests/python/overhead.py`. For each model file that is named on standard
//! input, it prints the seconds that one fit takes on one thread.

use std::time::Instant;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    knotwork::set_threads(1)?;
    for path in std::io::stdin().lines() {
        let model = knotwork::Model::load(path?)?;
        let started = Instant::now();
        model.fit()?;
        println!("{}", started.elapsed().as_secs_f64());
    }
    Ok(())
}
