//! The flags that steer the search over starts, and how a fault is drawn.

use crate::support::{Folder, assert_near, line};

#[test]
fn search_flags_are_recorded_by_a_fit_and_refused_where_nothing_is_fitted() {
    let folder = Folder::with_model(line::FIELDS, line::TABLE);
    folder.text("new --example hs071");
    for flag in ["--random-starts", "--time-limit 600"] {
        let result = folder.json(&format!("fit m.ron {flag}"));
        assert_near(&result, "estimates/b", line::B, 1e-6);
        assert_eq!(result["command"], format!("fit m.ron {flag}"));
        for command in [
            "check m.ron",
            "inspect m.ron",
            "simulate m.ron",
            "run hs071.ron",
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
