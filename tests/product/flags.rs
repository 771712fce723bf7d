//! The flags that steer the search over starts, and how a fault is drawn.

use crate::support::{Folder, assert_near, line, number, warns};

#[test]
fn search_flags_are_recorded_by_a_fit_and_refused_where_nothing_is_fitted() {
    let folder = Folder::with_model(line::FIELDS, line::TABLE);
    folder.text("new --example hs071");
    assert!(
        folder
            .refusal("run hs071.ron --random-starts")
            .contains("does not apply")
    );
    assert_eq!(
        folder.json("run hs071.ron --time-limit 600")["status"],
        "converged"
    );
    for flag in ["--random-starts", "--time-limit 600"] {
        let result = folder.json(&format!("fit m.ron {flag}"));
        assert_near(&result, "estimates/b", line::B, 1e-6);
        assert_eq!(result["command"], format!("fit m.ron {flag}"));
        for command in [
            "check m.ron",
            "inspect m.ron",
            "simulate m.ron",
            "show result.json",
            "merge .",
            "new d.csv",
        ] {
            let refusal = folder.refusal(&format!("{command} {flag}"));
            assert!(refusal.contains("does not apply"), "{command}: {refusal}");
        }
    }
    for seconds in ["0", "NaN", "1e12", "1e300"] {
        let refusal = folder.refusal(&format!("fit m.ron --time-limit {seconds}"));
        assert!(refusal.contains("limit"), "{refusal}");
    }
}

#[test]
fn random_starts_owe_nothing_to_the_files_own() {
    let fields = r#"parameters: {"k": ()}, observe: {"y": (equals: "k^2", noise: Normal(sd: 1))}"#;
    let folder = Folder::with_model(fields, "t,y\n0,3\n1,5\n");
    let from = |start: f64, flag: &str| {
        let result = folder.json(&format!("fit m.ron --starts 1 --set k={start} {flag}"));
        number(&result, "estimates/k")
    };
    assert!(from(-1.0, "") < 0.0 && from(1.0, "") > 0.0);
    assert_eq!(from(-1.0, "--random-starts"), from(1.0, "--random-starts"));
}

#[test]
fn a_time_limit_that_has_passed_at_once_is_given_as_the_reason() {
    let folder = Folder::with_example("logistic");
    let result = folder.failure("fit logistic.ron --time-limit 1e-9");
    assert_eq!(result["status"], "interrupted");
    assert!(result["message"].to_string().contains("--time-limit"));
    assert!(!warns(
        &folder.json("fit logistic.ron --time-limit 600"),
        "limit"
    ));
}

#[test]
fn the_log_lists_the_attempts_that_the_result_records() {
    let folder = Folder::with_model(line::FIELDS, line::TABLE);
    let mut command = folder.command("fit m.ron --starts 3 --verbose --json");
    let output = command.output().unwrap();
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    let attempts = result["attempts"].as_array().unwrap();
    assert_eq!(attempts.last().unwrap()["start"], 2);
    assert_eq!(log.matches("attempt: ").count(), attempts.len());
    for attempt in attempts {
        let strategy = attempt["strategy"].as_str().unwrap();
        let line = format!("{strategy} from start {}: converged", attempt["start"]);
        assert!(log.contains(&line), "`{line}` is not in {log}");
    }
}

#[test]
fn a_fault_is_underlined_in_its_line() {
    let folder = Folder::new();
    folder.write(
        "p.ron",
        "Problem(variables: {\"größe\": ()},\nminimise: \"größe + grüße\")",
    );
    let expected = "  × p.ron, line 2: unknown name `grüße`
   ╭─[p.ron:2:20]
 2 │ minimise: \"größe + grüße\")
   ·                    ─────
   ╰────
  help: did you mean `größe`?
";
    let refusal = folder.refusal("run p.ron");
    assert_eq!(refusal, expected);
}

#[test]
fn a_table_that_a_simulation_does_not_read_is_mentioned() {
    let folder = Folder::with_model(line::FIELDS, line::TABLE);
    let command = "simulate m.ron --times 1:3:1 --data d.csv --table -";
    let is_mentioned = |flags: &str| {
        let output = folder
            .command(&format!("{command} {flags}"))
            .output()
            .unwrap();
        assert!(output.status.success());
        String::from_utf8_lossy(&output.stderr).contains("`--data` is not read")
    };
    assert!(is_mentioned("--truth a=1 --truth b=2"));
    assert!(!is_mentioned("--fitted"));
}
