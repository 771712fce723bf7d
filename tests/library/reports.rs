//! Results as text and files, saved and merged.

use knotwork::{Example, Model, Report, Style, write_starter_model};
use serde_json::{Value, json};

use crate::support::{assert_refused, line};

#[test]
fn shards_merge_into_the_whole_result_which_can_be_saved() {
    let folder = tempfile::tempdir().unwrap();
    let parts = folder.path().join("parts");
    let model = line().profile("b").bootstrap(9).build().unwrap();
    let job = model.analyse(&model.intervals());
    job.run_shard(1, 2, &()).unwrap().write(&parts).unwrap();
    assert_refused(Report::merge(&[&parts]), "missing: 2");

    let other = line().profile("b").bootstrap(9).level(0.9).build().unwrap();
    let stranger = other.analyse(&other.intervals()).run_shard(2, 2, &());
    stranger.unwrap().write(&parts).unwrap();
    assert_refused(Report::merge(&[&parts]), "mismatched");

    job.run_shard(2, 2, &()).unwrap().write(&parts).unwrap();
    let merged = Report::merge(&[&parts]).unwrap();
    assert!(merged.files() == Report::from(job.run(&()).unwrap()).files());
    merged.write(folder.path()).unwrap();
    let saved = Report::load(folder.path().join("result.json")).unwrap();
    assert_eq!(saved.to_json(), merged.to_json());
    assert!(saved.analysis().is_some() && saved.sweep().is_none());
}

/// The summary and the page of the line's result, after a change to its JSON.
fn shown(change: impl FnOnce(&mut Value)) -> (String, String) {
    let model = line()
        .profile("a")
        .profile("b")
        .bootstrap(9)
        .build()
        .unwrap();
    let report = Report::from(model.analyse(&model.intervals()).run(&()).unwrap());
    let mut result: Value = serde_json::from_str(&report.to_json()).unwrap();
    change(&mut result);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, result.to_string()).unwrap();
    let report = Report::load(&file).unwrap();
    let page = report
        .files()
        .into_iter()
        .find(|file| file.0 == "report.html");
    (
        report.summary(Style::Plain),
        String::from_utf8(page.unwrap().1).unwrap(),
    )
}

#[test]
fn the_search_and_the_check_are_shown_briefly() {
    let attempt = |start: usize| {
        let (status, deviance) = match start % 4 {
            0 => ("stalled", None),
            1 => ("converged", Some(7.5)),
            _ => ("converged", Some(0.0)),
        };
        json!({"start": start, "strategy": "shooting", "status": status, "iterations": 3, "deviance": deviance})
    };
    let (summary, page) = shown(|result| {
        result["log_likelihood"] = json!(-12.5);
        result["attempts"] = (0..10_000).map(attempt).collect();
        result["check"] = json!({
            "passed": true, "piecewise": true, "tolerance": 1e-10,
            "deviance_error": 2e-7, "quantity_error": 3e-9, "refinements": 0,
        });
        result["optima"] = json!([
            {"objective": 1.0, "deviance": 0.0, "starts": 5, "estimates": {"a": 1.0}},
            {"objective": 8.5, "deviance": 7.5, "starts": 2, "estimates": {"a": -1.0}},
        ]);
    });
    for words in [
        "Log-likelihood -12.5",
        "7500 of 10000 attempts converged, and 5000 reached the best",
        "7.50 from 2 of the starts",
    ] {
        assert!(summary.contains(words) && page.contains(words), "{words}");
    }
    assert!(page.contains("integrating again piece by piece moves the deviance by 2.0e-7"));
    assert_eq!(page.matches("shooting").count(), 1);
}

#[test]
fn ends_that_the_data_do_not_set_say_so() {
    let (summary, page) = shown(|result| {
        result["profiles"]["a"]["lower_limited_by"] = json!("b");
        result["profiles"]["b"]["upper_end"] = json!("jump");
        result["bootstrap"]["intervals"]["a"] = json!({"lower": null, "upper": null});
    });
    for words in [
        "(bound of b)",
        "(jump)",
        "undetermined",
        "Limited by the data on both sides",
        "Limited by the bound of another name",
        "Use with care",
    ] {
        assert!(summary.contains(words) && page.contains(words), "{words}");
    }
}

#[test]
fn an_example_and_a_starter_model_are_written_but_overwrite_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let files = Example::named("logistic").unwrap().write(&folder).unwrap();
    assert_eq!(Model::load(&files[0]).unwrap().title(), "Logistic growth");
    assert_refused(write_starter_model(&files[1], None), "already exists");
    let starter = write_starter_model(&files[1], Some(&folder.path().join("own")));
    assert_eq!(Model::load(starter.unwrap()).unwrap().names(), ["r_size"]);
    assert_refused(Example::named("samoan"), "did you mean `samoa`");
}

#[test]
fn shards_of_a_changed_model_do_not_merge() {
    let (folder, model) = (tempfile::tempdir().unwrap(), line().build().unwrap());
    for (index, start) in [(1, 1.0), (2, 5.0)] {
        let mut overrides = knotwork::Overrides::default();
        overrides.numbers.push(("a".into(), start));
        let mut options = knotwork::CoverageOptions::default();
        (options.replicates, options.bootstrap, options.fitted) = (2, 0, true);
        let changed = model.with(&overrides).unwrap();
        let shard = changed.coverage(&options).run_shard(index, 2, &()).unwrap();
        shard.write(folder.path()).unwrap();
    }
    assert_refused(Report::merge(&[folder.path()]), "differ in their options");
}
