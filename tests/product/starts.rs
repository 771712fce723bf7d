//! Fits from many starts.

use serde_json::Value;

use crate::support::{Folder, assert_near, curve, every, noise, number};

/// A frequency has many local optima, each far worse than the true one.
fn oscillator() -> Folder {
    Folder::with_model(
        r#"parameters: {"w": (min: 0.5, max: 4)}, fit: (collocate: false),
        states: {"x": (rate: "w * z", initial: "0"), "z": (rate: "-w * x", initial: "1")},
        observe: {"y": (equals: "x", noise: Normal(sd: 0.05))},"#,
        &curve(every(0.5, 15.0), |t| (2.0 * t).sin() + 0.05 * noise(t)),
    )
}

const FIT: &str = "fit m.ron --random-starts --starts 80";

fn attempts(result: &Value) -> &[Value] {
    result["attempts"].as_array().unwrap()
}

#[test]
fn hopeless_starts_are_dropped_whatever_the_threads() {
    let folder = oscillator();
    let result = folder.json(&format!("{FIT} --threads 1 --out out"));
    assert_near(&result, "estimates/w", 2.0, 5e-3);
    let dropped = attempts(&result)
        .iter()
        .filter(|own| own["dropped"] == true);
    assert!(dropped.clone().count() > 10);
    assert!(dropped.clone().all(|own| number(own, "deviance") > 10.0));
    assert_eq!(
        result["attempts"],
        folder.json(&format!("{FIT} --threads 3"))["attempts"]
    );
    assert!(folder.read("out/report.html").contains("Waterfall"));
}

#[test]
fn shards_share_the_starts() {
    let folder = oscillator();
    for shard in ["1/3", "2/3", "3/3"] {
        folder.text(&format!("{FIT} --shard {shard} --out parts"));
    }
    let (merged, whole) = (folder.json("merge parts"), folder.json(FIT));
    assert_near(&merged, "estimates/w", number(&whole, "estimates/w"), 1e-7);
    let starts = attempts(&merged)
        .iter()
        .map(|own| own["start"].as_u64().unwrap());
    assert!(starts.eq(0..80));
    assert_eq!(merged["optima"][0]["starts"], whole["optima"][0]["starts"]);
}
