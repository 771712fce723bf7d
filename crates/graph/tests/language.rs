//! Parsing, sharing, printing and rewriting, on expressions whose values are known.

use knotwork_graph::print::{Notation, listing};
use knotwork_graph::{
    Graph, Id, MAX_DEPTH, Scope, SyntaxError, group_by_shape, lower, parse, rewrite, split_sum,
};

const NAMES: [&str; 4] = ["x", "y", "β", "exp"];
const VALUES: [f64; 4] = [3.0, -2.0, 0.5, 7.0];

#[derive(Default)]
struct Names(Graph);

impl Scope for Names {
    fn graph(&mut self) -> &mut Graph {
        &mut self.0
    }

    fn value(&mut self, name: &str, _: &[i64]) -> Result<Option<Id>, String> {
        Ok(NAMES
            .iter()
            .position(|own| *own == name)
            .map(|index| self.0.symbol(index)))
    }
}

impl Names {
    fn build(&mut self, text: &str) -> Result<Id, SyntaxError> {
        lower(&parse(text)?, &[], self)
    }

    fn show(&self, root: Id, notation: Notation) -> String {
        listing(&self.0, &[root], &NAMES.map(String::from), notation)
            .roots
            .concat()
    }
}

fn value(text: &str) -> f64 {
    let mut names = Names::default();
    let root = names.build(text).unwrap();
    names.0.evaluate(&[root], |symbol| VALUES[symbol])[0]
}

fn rewritten(text: &str) -> String {
    let mut names = Names::default();
    let root = names.build(text).unwrap();
    let root = rewrite(&mut names.0, &[root]).roots[0];
    names.show(root, Notation::Infix)
}

#[test]
fn operators_bind_as_on_paper() {
    let cases = [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-1 * 4", 2.0),
        ("x - y - 1", 4.0),
        ("12 / x / 2", 2.0),
        ("1 + 2 * x > 6 && y < 0", 1.0),
        ("0 < y < 5", 0.0),
        ("0 < x <= 3 || x != x", 1.0),
        ("if(y > 0, sqrt(y), 1.5e1)", 15.0),
        ("min(x, y, 0) + max(x, β)", 1.0),
        ("exp + exp(0)", 8.0),
        ("2 × x − 1", 5.0),
    ];
    for (text, expected) in cases {
        assert_eq!(value(text), expected, "{text}");
    }
}

#[test]
fn faults_point_at_their_text() {
    for (text, culprit, words) in [
        ("x + z", "z", "unknown name"),
        ("2 x", "x", "operator"),
        ("x = 1", "=", "=="),
        ("x(2)", "x(2)", "multiply"),
        ("x²", "²", "power"),
        ("(x))", ")", "closes nothing"),
    ] {
        let error = Names::default().build(text).unwrap_err();
        assert_eq!(&text[error.span], culprit);
        assert!(error.message.contains(words), "{text}: {}", error.message);
    }
}

#[test]
fn nesting_is_limited_but_length_is_not() {
    let nested = |depth: usize| format!("{}x{}", "abs(1+2*".repeat(depth), ")".repeat(depth));
    assert!(value(&nested(MAX_DEPTH)) > 1e70);
    for text in [
        nested(MAX_DEPTH + 1),
        "-".repeat(100_000) + "x",
        "x^".repeat(100_000) + "x",
    ] {
        assert!(parse(&text).unwrap_err().message.contains("nests"));
    }
    assert_eq!(value(&vec!["x"; 100_000].join("+")), 300_000.0);
}

#[test]
fn an_expression_is_built_once_whatever_the_order_of_its_factors() {
    let mut names = Names::default();
    assert_eq!(
        names.build("x * y + 1").unwrap(),
        names.build("1 + y * x").unwrap()
    );
    assert_ne!(names.build("x - y").unwrap(), names.build("y - x").unwrap());
}

#[test]
fn printing_keeps_only_the_brackets_that_matter() {
    let mut names = Names::default();
    for text in [
        "x - (y - 1)",
        "-(x * y)",
        "(x^y)^2",
        "x / (y * 2)",
        "(-x)^2",
        "if(x < y, 1, -2)",
    ] {
        let root = names.build(text).unwrap();
        assert_eq!(names.show(root, Notation::Infix), text);
    }
    let root = names.build("sqrt(x) / (y + 1)").unwrap();
    assert_eq!(names.show(root, Notation::Latex), r"\frac{\sqrt{x}}{y + 1}");
}

#[test]
fn rewriting_respects_its_guards() {
    assert_eq!(rewritten("sqrt(x^2)"), "abs(x)");
    assert_eq!(rewritten("x * y + x * β"), "x * (y + β)");
    assert_eq!(rewritten("sin(x) - sin(x)"), "0");
    for untouched in ["x / x", "sqrt(x)^2", "(x - 100000000)^2", "exp(log(x))"] {
        assert_eq!(rewritten(untouched), untouched);
    }
    assert_ne!(rewritten("log(x) - log(x)"), "0");
}

#[test]
fn sums_split_and_like_terms_group() {
    let mut names = Names::default();
    let root = names
        .build("2 * (sin(x) - 3) - sin(y) / 4 + x^2 + y^3")
        .unwrap();
    let sum = split_sum(&names.0, root);
    assert_eq!(sum.constant, -6.0);
    assert_eq!(
        sum.terms
            .iter()
            .map(|(coefficient, _)| *coefficient)
            .collect::<Vec<_>>(),
        [2.0, -0.25, 1.0, 1.0]
    );
    let lists: Vec<Vec<Id>> = sum.terms.iter().map(|(_, term)| vec![*term]).collect();
    assert_eq!(
        group_by_shape(&names.0, &lists, |_| ())
            .iter()
            .map(Vec::len)
            .collect::<Vec<_>>(),
        [2, 1, 1]
    );
}
