//! Results on disk: the same from any threads or shards, safe from failures, and with users' text
//! kept as text.

use crate::support::line::{FIELDS, TABLE};
use crate::support::{Folder, assert_near};

fn study() -> Folder {
    Folder::with_model(
        &format!(r#"{FIELDS} uncertainty: (profile: ["b"], joint: [("a", "end")], bootstrap: 50)"#),
        TABLE,
    )
}

#[test]
fn one_seed_gives_one_result_at_any_thread_count() {
    let folder = Folder::with_example("sir");
    let [one, three, reseeded] = ["--threads 1", "--threads 3", "--seed 2"]
        .map(|option| folder.json(&format!("run sir.ron {option}")));
    assert_eq!(one, three);
    assert_ne!(
        one["bootstrap"]["intervals"],
        reseeded["bootstrap"]["intervals"]
    );
}

#[test]
fn merged_shards_are_exactly_the_whole_run() {
    for command in [
        "run m.ron",
        "sample m.ron --proposals 20",
        "sweep m.ron b --values 1,2",
        "backtest m.ron --cutoffs 3,4",
        "coverage m.ron --replicates 5",
    ] {
        let folder = study();
        folder.text(&format!("{command} --out whole"));
        (1..=3).for_each(|index| {
            drop(folder.text(&format!("{command} --shard {index}/3 --out parts")))
        });
        folder.text("merge parts --out merged");
        for file in folder.read("whole/.knotwork-files").lines() {
            assert!(
                folder.read(&format!("whole/{file}")) == folder.read(&format!("merged/{file}")),
                "{command}: {file}"
            );
        }
        assert_eq!(
            folder.text("show whole/result.json --json"),
            folder.read("whole/result.json")
        );
    }
}

#[test]
fn merge_names_missing_repeated_and_mismatched_shards() {
    let folder = study();
    for options in [
        "1/3 --out a",
        "3/3 --out a",
        "3/3 --out b",
        "2/3 --seed 9 --out c",
        "2/3 --set a=1 --out d",
    ] {
        folder.text(&format!("run m.ron --shard {options}"));
    }
    for (folders, words) in [
        ("a", "missing: 2"),
        ("a b", "shard 3 of 3 is repeated"),
        ("a c", "differ in their seed"),
        ("a d", "differ in their command"),
    ] {
        assert!(
            folder.refusal(&format!("merge {folders}")).contains(words),
            "{folders}"
        );
    }
}

#[test]
fn files_of_format_1_open_and_newer_ones_are_refused_by_name() {
    let folder = Folder::new();
    folder.add_fixtures("format-1");
    let saved: serde_json::Value = serde_json::from_str(&folder.read("result.json")).unwrap();
    for (command, tolerance) in [
        ("run model.ron", 1e-5),
        ("show result.json", 0.0),
        ("merge shard-1-of-2.json shard-2-of-2.json", 0.0),
    ] {
        let result = folder.json(command);
        for path in [
            "estimates/k",
            "profiles/k/upper",
            "joint/0/deviance/3/4",
            "sd/observe/y",
        ] {
            assert_near(
                &result,
                path,
                crate::support::number(&saved, path),
                tolerance,
            );
        }
        assert_eq!(
            result["bootstrap"]["converged"],
            saved["bootstrap"]["converged"]
        );
    }
    for (command, file) in [
        ("run", "model.ron"),
        ("show", "result.json"),
        ("merge", "shard-1-of-2.json"),
    ] {
        folder.write(
            file,
            folder
                .read(file)
                .replacen("format: 1", "format: 7", 1)
                .replacen("\"format\": 1", "\"format\": 7", 1)
                .replacen("\"format\":1", "\"format\":7", 1),
        );
        assert!(
            folder
                .refusal(&format!("{command} {file}"))
                .contains("format 7")
        );
    }
}

/// Later releases may add keys, but must keep those that were saved.
fn assert_keeps(found: &serde_json::Value, saved: &serde_json::Value, path: &str) {
    use serde_json::Value::{Array, Object};
    match saved {
        Object(entries) => entries.iter().for_each(|(key, saved)| {
            assert_keeps(&found[key], saved, &format!("{path}/{key}"));
        }),
        Array(items) => items.iter().enumerate().for_each(|(index, saved)| {
            assert_keeps(&found[index], saved, &format!("{path}/{index}"));
        }),
        _ => assert_eq!(found, saved, "{path}"),
    }
}

#[test]
fn the_later_fields_and_commands_of_format_1_keep_their_meaning() {
    let folder = Folder::new();
    folder.add_fixtures("format-1-additions");
    // Each saved result, with a number that its command must give again, and one from its shard.
    for (name, repeated, merged) in [
        ("tables", "log_likelihood", None),
        ("tables", "estimates/next", None),
        (
            "months",
            "estimates/daily",
            Some("forecast/cases/quantiles/1/0"),
        ),
        ("simulation", "truth/cut", None),
        ("evaluation", "log_likelihood", None),
        ("evaluation", "log_prior", None),
        (
            "forecast",
            "estimates/R(0)",
            Some("forecast/deaths/quantiles/1/1"),
        ),
        (
            "backtest",
            "cutoffs/1/estimates/r",
            Some("cutoffs/1/estimates/r"),
        ),
    ] {
        let file = format!("{name}.json");
        let saved: serde_json::Value = serde_json::from_str(&folder.read(&file)).unwrap();
        assert_keeps(&folder.json(&format!("show {file}")), &saved, name);
        folder.text(&format!("show {file}"));
        let agrees = |command: &str, path: &str, tolerance: f64| {
            let expected = crate::support::number(&saved, path);
            assert_near(&folder.json(command), path, expected, tolerance);
        };
        agrees(saved["command"].as_str().unwrap(), repeated, 1e-3);
        if let Some(path) = merged {
            agrees(&format!("merge {name}-shard.json"), path, 1e-9);
        }
    }
}

#[test]
fn a_result_may_be_in_utf_16_and_a_shard_may_not_be_sorted() {
    let folder = study();
    let result = folder.text("fit m.ron --json");
    let units = [0xfeff].into_iter().chain(result.encode_utf16());
    folder.write(
        "wide.json",
        Vec::from_iter(units.flat_map(u16::to_le_bytes)),
    );
    assert_eq!(folder.text("show wide.json --json"), result);
    folder.text("run m.ron --shard 1/1 --out .");
    let mut shard: serde_json::Value =
        serde_json::from_str(&folder.read("shard-1-of-1.json")).unwrap();
    shard.sort_all_objects();
    folder.write("sorted.json", shard.to_string());
    assert!(folder.refusal("merge sorted.json").contains("been sorted"));
}

#[test]
fn users_text_stays_text() {
    let fields = r#"title: "<script>alert(1)</script>", data: (file: "d.csv", time: "t", by: "g"), parameters: {"m": (each: true)}, observe: {"=cmd()<img>": (equals: "m")}, uncertainty: (profile: ["m"], bootstrap: 40)"#;
    let folder = Folder::with_model(
        fields,
        "t,g,=cmd()<img>\n0,</svg><img>\u{1b}[2J,1\n1,</svg><img>\u{1b}[2J,2\n",
    );
    assert!(!folder.text("run m.ron --out out").contains('\u{1b}'));
    folder.text("simulate m.ron --fitted --table out/made.csv");
    for name in folder
        .read("out/.knotwork-files")
        .lines()
        .chain(["made.csv"])
    {
        let text = folder.read(&format!("out/{name}"));
        match name.rsplit('.').next().unwrap() {
            "csv" => assert!(
                !text.contains(",=") && !text.contains("\n=") && !text.contains("\"="),
                "{name}"
            ),
            "html" | "svg" => {
                assert!(
                    !text.contains("<img") && !text.contains("<script") && text.contains("&lt;img"),
                    "{name}"
                )
            }
            _ => {}
        }
    }
    assert_eq!(
        folder.json("check m.ron --data out/made.csv")["columns"][0]["fitted"],
        2
    );
}

#[test]
fn json_writes_no_files_and_inputs_are_never_overwritten() {
    let folder = study();
    let result = folder.json("fit m.ron");
    assert!(!folder.path("results").exists());
    assert_eq!(result["inputs"][1]["sha256"].as_str().unwrap().len(), 64);
    folder.write("trajectory.csv", TABLE);
    assert!(
        folder
            .refusal("fit m.ron --data trajectory.csv --out .")
            .contains("will not be overwritten")
    );
    assert!(
        folder
            .refusal("simulate m.ron --fitted --table d.csv")
            .contains("will not be overwritten")
    );
    assert!(folder.read("trajectory.csv") == TABLE && !folder.path("estimates.csv").exists());
}

#[test]
fn a_new_result_removes_only_the_old_ones_stale_files() {
    let folder = study();
    folder.text("run m.ron --out out");
    folder.write("out/figures/mine.svg", "mine");
    folder.text("fit m.ron --out out");
    assert!(
        folder.path("out/figures/mine.svg").exists() && !folder.path("out/samples.csv").exists()
    );
}

#[cfg(unix)]
#[test]
fn a_full_disk_or_a_kill_leaves_the_earlier_result_whole() {
    let folder = study();
    folder.text("run m.ron --out out");
    let snapshot = || {
        folder
            .read("out/.knotwork-files")
            .lines()
            .map(|name| folder.read(&format!("out/{name}")))
            .collect::<Vec<_>>()
    };
    let before = snapshot();
    // A limit on file size fails a write as a full disk does; or, unless its signal is ignored,
    // kills the writer.
    let refused = folder.shell("trap '' XFSZ; ulimit -f 60; knotwork run m.ron --seed 2 --out out");
    assert_eq!(refused.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refused.stdout).contains("estimate"));
    assert!(
        !folder
            .shell("ulimit -c 0; ulimit -f 60; knotwork run m.ron --seed 2 --out out")
            .status
            .success()
    );
    assert!(snapshot() == before);
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_what_is_finished() {
    use std::io::BufRead;
    use std::process::Stdio;
    let folder = study();
    let mut child = folder
        .command("bootstrap m.ron --replicates 1000000 --threads 1 --starts 1 --json --verbose")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut log = std::io::BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().starts_with("finished: 1 of")));
    folder.shell(&format!("kill -INT {}", child.id()));
    let output = child.wait_with_output().unwrap();
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        (output.status.code(), &result["status"]),
        (Some(1), &"interrupted".into())
    );
    assert!(
        (1..1_000_000).contains(&result["bootstrap"]["converged"].as_u64().unwrap())
            && result["estimates"]["b"].is_number()
    );
}

#[test]
fn a_closed_pipe_is_no_failure_and_a_pipe_gets_no_colour() {
    let (folder, (reader, writer)) = (study(), std::io::pipe().unwrap());
    drop(reader);
    let output = folder.command("run m.ron").stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
    assert!(
        !folder.text("run m.ron").contains('\u{1b}')
            && !folder.refusal("run d.csv").contains('\u{1b}')
    );
}

#[test]
fn a_starter_model_runs_as_written_and_replaces_nothing() {
    let folder = Folder::new();
    folder.write(
        "ward.csv",
        "Ward 3\nnote;Date;In bed (n)\nx;13/01/2020;8\n;14/01/2020;4\n;15/01/2020;2\n;16/01/2020;1\n",
    );
    folder.text("new ward.csv");
    assert_near(
        &folder.json("run ward.ron"),
        "estimates/r_In_bed_n",
        -2f64.ln(),
        1e-5,
    );
    folder.write("ward.ron", "edited");
    assert!(
        folder.refusal("new ward.csv").contains("already exists")
            && folder.read("ward.ron") == "edited"
    );
}
