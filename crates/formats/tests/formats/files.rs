//! Model files and `.nl` files: what they mean, and how their faults are reported.

use knotwork_formats::nl;
use knotwork_model::{InputError, Model};

use crate::support::validated;

const MODEL: &str = r#"Model(
    constants: {"N": 100},
    parameters: {"k": (min: 0)},
    define: {"flow": "k * x"},
    states: {"x": (rate: "-flow", initial: "N")},
    data: (time: "t"),
    observe: {"y": (equals: "x", noise: Normal(sd: Fixed(1)))},
    quantities: {"last": "flow(2)"},
)"#;

fn read(bytes: &[u8]) -> Result<Model, InputError> {
    Ok(validated(bytes, b"t,y\n0,9\n1,0\n2,-1\n")?.unwrap())
}

#[test]
fn a_model_file_loads_however_it_was_saved() {
    let windows = format!("\u{feff}{}", MODEL.replace('\n', "\r\n"));
    for bytes in [
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        assert_eq!(read(&bytes).unwrap().text, MODEL);
    }
}

#[test]
fn each_fault_has_its_line_and_its_advice() {
    let cases = [
        ("k * x", "kk * x", 4, "did you mean `k`"),
        ("k * x", "k * (x", 4, "`)`"),
        ("k * x", "k * flow", 4, "flow -> flow"),
        (
            "k * x\"},",
            "x * (t > k)\"}, all_states: (discrepancy: 1),",
            3,
            "derivatives cannot see",
        ),
        ("-flow", "-x(t - 1)", 5, "present time"),
        ("initial", "intial", 5, "did you mean `initial`"),
        ("(min: 0)", "(min: 2, max: 1)", 3, "between its min"),
        ("(min: 0)", "(each: true)", 3, "`by`"),
        ("\"N\": 100", "\"N\": 100, \"k\": 1", 2, "already names"),
        ("\"N\": 100", "\"N\": 100, \"N\": 1", 2, "given twice"),
        ("Fixed(1)", "Fixed(0)", 7, "above zero"),
        ("Fixed(1)", "Fixd(1)", 7, "did you mean `Fixed`"),
        ("Fixed(1)", "Estimate(strat: 1)", 7, "did you mean `start`"),
        ("Fixed(1)", "SameAs(\"y\")", 7, "leads to no value"),
        (
            "Normal(sd: Fixed(1))",
            "Binomial(trials: 5)",
            2,
            "more than the row's 5 trials",
        ),
        (
            "Normal(sd: Fixed(1))",
            "Binomial(trials: 0.5)",
            7,
            "whole number",
        ),
        ("flow(2)", "flow(2020-01-02)", 8, "times are numbers"),
        ("Normal(", "LogNormal(", 3, "`0` is not above zero"),
        ("flow(2)", "flow", 8, "changes with time"),
        ("flow(2)", "flow(3)", 8, "outside the span"),
        ("equals: \"x\"", "equals: \"x(-1)\"", 7, "outside the span"),
        (
            "    data",
            "    spline: (degree: 6),\n    data",
            6,
            "from 1 to 5",
        ),
        (
            "    data",
            "    time: (to: 1),\n    data",
            6,
            "outside the span",
        ),
        (
            "    data",
            "    uncertainty: (profile: [\"lest\"]),\n    data",
            6,
            "did you mean `last`",
        ),
        (
            "    data",
            "    novel: 1, format: 2,\n    data",
            6,
            "format 2",
        ),
    ];
    for (old, new, line, words) in cases {
        let error = read(MODEL.replace(old, new).as_bytes()).unwrap_err();
        assert!(
            format!("{error} {}", error.advice().unwrap_or("")).contains(words),
            "{new}: {error:?}"
        );
        assert_eq!(error.line(), Some(line), "{new}: {error}");
    }
}

#[test]
fn a_family_expands_and_a_single_member_overrides_it() {
    let text = r#"Model(indices: {"i": (from: 1, to: 3), "j": (from: 1, to: 3)}, parameters: {"k[i]": (), "k[2]": (min: 5)},
        states: {"x[i]": (rate: "sum(j, if(j < i, k[j], 0))")}, data: (time: "t"), observe: {"y": (equals: "x[3]")})"#;
    let model = read(text.as_bytes()).unwrap();
    let parameters: Vec<(&str, f64)> = model
        .parameters
        .iter()
        .map(|parameter| (&*parameter.name, parameter.min))
        .collect();
    assert_eq!(
        parameters,
        [
            ("k[1]", f64::NEG_INFINITY),
            ("k[2]", 5.0),
            ("k[3]", f64::NEG_INFINITY)
        ]
    );
    assert_eq!(
        model
            .states
            .iter()
            .map(|state| model.equations.evaluate(state.rate, |_| 2.0))
            .collect::<Vec<_>>(),
        [0.0, 2.0, 4.0]
    );
}

/// Maximise `if(x0 > 1, d, 0) + 2 x1`, with `d = 3 x0 + x1^2` and `1 <= d + x1 <= 4`.
const NL: &str = include_str!("example.nl");

/// The same file in the binary encoding.
fn binary() -> Vec<u8> {
    let header_end = NL.match_indices('\n').nth(9).unwrap().0 + 1;
    let mut bytes = NL[..header_end].replacen('g', "b", 1).into_bytes();
    let mut segment = ' ';
    for line in NL[header_end..].lines() {
        let first = line.chars().next().unwrap();
        let is_range = first.is_ascii_digit() && "rb".contains(segment);
        segment = if first.is_ascii_digit() {
            segment
        } else {
            first
        };
        let words = if first.is_alphabetic() || is_range {
            bytes.push(first as u8);
            &line[1..]
        } else {
            line
        };
        for (place, word) in words.split_whitespace().enumerate() {
            if first == 'n' || is_range || (first.is_ascii_digit() && place == 1) {
                bytes.extend(word.parse::<f64>().unwrap().to_le_bytes());
            } else {
                bytes.extend(word.parse::<i32>().unwrap().to_le_bytes());
            }
        }
    }
    bytes
}

#[test]
fn text_and_binary_nl_files_mean_the_same() {
    for bytes in [
        NL.as_bytes().to_vec(),
        NL.replace('\n', "\r\n").into_bytes(),
        binary(),
    ] {
        let program = nl::parse("a.nl".as_ref(), &bytes).unwrap().program;
        let at = |x: [f64; 2]| {
            program
                .graph
                .evaluate(&[program.objective, program.constraints[0].body], |k| x[k])
        };
        assert_eq!(
            (at([2.0, 3.0]), at([0.5, 3.0])),
            (vec![21.0, 18.0], vec![6.0, 13.5])
        );
        assert!(program.maximise);
        assert_eq!(
            (program.constraints[0].lower, program.constraints[0].upper),
            (1.0, 4.0)
        );
        assert_eq!(
            (
                program.variables[0].max,
                program.variables[1].min,
                program.variables[1].start
            ),
            (9.0, -1.0, Some(0.25))
        );
    }
}

#[test]
fn an_nl_file_that_is_cut_short_or_not_smooth_is_refused() {
    let refusal = |text: &str| {
        nl::parse("a.nl".as_ref(), text.as_bytes())
            .unwrap_err()
            .to_string()
    };
    assert!(
        refusal(&NL.replace(" 0 0 0 0 0\t# discrete", " 0 1 0 0 0\t#"))
            .contains("integer variables")
    );
    let importing = NL.replace(" 0 0 0 1\t# linear", " 0 1 0 1\t#") + "F0 1 1 erf\n";
    assert!(refusal(&importing).contains("imported functions, such as `erf`"));
    for (end, _) in NL.trim_end().match_indices('\n') {
        assert!(!refusal(&NL[..end]).is_empty());
    }
}
