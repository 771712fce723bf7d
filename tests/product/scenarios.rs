//! Scenarios where they meet experiments, steady states and lags.

use crate::support::{Folder, assert_near};

#[test]
fn a_scenario_changes_a_constant_that_experiments_set() {
    let folder = Folder::with_model(
        r#"constants: {"c": 1}, experiments: {"a": (), "b": (set: {"c": "2"})},
        parameters: {"r": ()}, states: {"x": (rate: "c * r", initial: "0")},
        data: (file: "d.csv", time: "t", by: "g"),
        observe: {"y": (equals: "x", noise: Normal(sd: 1e-3))}"#,
        "t,g,y\n0,a,0\n1,a,10\n2,a,20\n0,b,0\n1,b,20\n2,b,40\n",
    );
    let result = folder.json("forecast m.ron --horizon 1 --scenario up:c=3 --scenario one:c=1");
    for (scenario, column, value) in [("up", "a", 50.0), ("up", "b", 70.0), ("one", "b", 50.0)] {
        let path = format!("outlook/scenarios/{scenario}/forecast/y[{column}]/summaries/0/median");
        assert_near(&result, &path, value, 1e-4);
    }
}
