//! Fits from many starts.

use serde_json::Value;

use crate::support::{Folder, assert_near, curve, every, noise, number, repository};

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

/// The optima and the warnings of a fit in three shards, and of the same fit whole.
fn merged_and_whole(folder: &Folder) -> [(Vec<u64>, Value); 2] {
    let fit = "fit m.ron --starts 30";
    for shard in ["1/3", "2/3", "3/3"] {
        folder.text(&format!("{fit} --shard {shard} --out parts"));
    }
    ["merge parts", fit].map(|command| {
        let result = folder.json(command);
        (starts_of_optima(&result), result["warnings"].clone())
    })
}

fn starts_of_optima(result: &Value) -> Vec<u64> {
    let optima = result["optima"].as_array().unwrap().iter();
    optima.map(|own| own["starts"].as_u64().unwrap()).collect()
}

#[test]
fn shards_tell_optima_apart_as_a_whole_run_does() {
    let fields = |equals: &str| {
        format!(
            r#"parameters: {{"k": (start: 1, min: -20, max: 20)}},
            observe: {{"y": (equals: "{equals}", noise: Normal(sd: 0.05))}}"#
        )
    };
    let table = curve(every(0.5, 6.0), |t| (t + 1.0).sin());
    let [merged, whole] = merged_and_whole(&Folder::with_model(&fields("sin(t + k)"), &table));
    assert!(
        merged == whole && !whole.1.to_string().contains("nearly as good"),
        "{merged:?}"
    );

    let [merged, whole] = merged_and_whole(&Folder::with_model(&fields("k^2"), "t,y\n0,4\n"));
    assert_eq!(merged, whole);
    assert!(whole.0.len() == 2 && whole.1.to_string().contains("other values of `k`"));
}

#[test]
fn saved_shards_of_starts_merge_with_their_optima() {
    for name in ["format-1-starts", "format-1-optima"] {
        let folder = Folder::new();
        for shard in ["shard-1-of-2.json", "shard-2-of-2.json"] {
            let saved = repository("tests/fixtures").join(name).join(shard);
            folder.write(shard, std::fs::read(saved).unwrap());
        }
        let merged = folder.json("merge .");
        assert_eq!(starts_of_optima(&merged), [7, 5], "{name}");
        assert_near(&merged, "optima/1/deviance", (4.0f64 / 2.1).powi(2), 1e-5);
    }
}

/// The optima at 2 and -2 differ by less than a tie, and the first start reaches neither.
#[test]
fn of_optima_that_tie_shards_keep_the_one_that_a_whole_run_does() {
    for seed in 1..=4 {
        let fields = format!(
            r#"parameters: {{"k": (start: 0.1, min: -4, max: 4)}}, uncertainty: (seed: {seed}),
            observe: {{"y": (equals: "k^4 - 3 * k^2", noise: Normal(sd: 0.5)),
                       "z": (equals: "1 + 1e-5 * k", noise: Normal(sd: 1))}}"#
        );
        let folder = Folder::with_model(&fields, "t,y,z\n0,4,0\n");
        merged_and_whole(&folder);
        let [merged, whole] = ["merge parts", "fit m.ron --starts 30"].map(|own| folder.json(own));
        assert_eq!(merged["estimates"], whole["estimates"], "{seed}");
    }
}

/// The first start stays at a local optimum, and the likelihood is higher towards infinity.
#[test]
fn a_shard_that_runs_away_outranks_a_worse_optimum() {
    let folder = Folder::with_model(
        r#"parameters: {"k": (start: 1)}, observe: {"y": (noise: Normal(sd: 0.5),
            equals: "2 * exp(-(k - 1)^2) + 3.9 * k^2 / (400 + k^2)")}"#,
        "t,y\n0,4\n",
    );
    let fit = "fit m.ron --starts 9";
    for shard in ["1/3", "2/3", "3/3"] {
        folder.text(&format!("{fit} --shard {shard} --out parts"));
    }
    for command in [fit, "merge parts"] {
        assert_eq!(folder.failure(command)["status"], "unbounded");
    }
}
