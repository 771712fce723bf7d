//! `knotwork inspect`.

use crate::support::{Folder, number};

fn decay() -> Folder {
    Folder::with_model(
        r#"parameters: {"k": ()}, states: {"x": (rate: "-k * x^2", discrepancy: Fixed(1))}, observe: {"y": (equals: "x")}, spline: (basis: 6, points: 10)"#,
        "t,y\n0,2\n1,1\n",
    )
}

#[test]
fn one_derivative_in_each_notation() {
    let folder = decay();
    assert_eq!(
        folder.text("inspect m.ron --of x --by k"),
        "d[x]/d[k] = -x^2\n"
    );
    assert_eq!(
        folder.text("inspect m.ron --of x --by k --by k"),
        "d2[x]/d[k]d[k] = 0\n"
    );
    assert!(
        folder
            .text("inspect m.ron --of x --by k --format latex")
            .contains(r"\frac{\partial x}{\partial k} &= -{x}^{2}")
    );
    assert_eq!(
        folder
            .text("inspect m.ron --of x --by k --format dot")
            .matches(" -> ")
            .count(),
        4
    );
    assert!(
        folder
            .text("inspect m.ron --of x --by k --format svg")
            .contains("d[x]/d[k]")
    );
    assert!(
        folder
            .text("inspect m.ron --of x --by k --tape")
            .contains(" = neg ")
    );
    assert_eq!(
        folder.json("inspect m.ron --of x --by k")["graph"]["operations"],
        2
    );
    assert!(
        folder
            .refusal("inspect m.ron --of x --by K")
            .contains("did you mean `k`")
    );
}

#[test]
fn the_pattern_is_a_band_with_a_border() {
    // Six cubic B-splines overlap in 18 pairs; the parameter meets all six and itself.
    let folder = decay();
    assert!(
        folder
            .text("inspect m.ron --sparsity hessian --format mtx")
            .starts_with("%%MatrixMarket matrix coordinate pattern symmetric\n7 7 25\n")
    );
    assert!(
        folder
            .text("inspect m.ron --sparsity factor")
            .contains("\n####...\n.####..\n")
    );
    assert_eq!(
        folder.json("inspect m.ron")["entries"]["jacobian"],
        2 * 4 + 10 * 5
    );
}

#[test]
fn derivatives_are_short_and_check_out() {
    let folder = Folder::with_example("samoa");
    let overview = folder.json("inspect samoa.ron");
    assert!(number(&overview, "kernels/0/together/after/operations") < 98.0);
    let rules = Folder::with_example("epidemic").json("inspect epidemic.ron --rules");
    assert!(number(&rules, "counts/after/operations") < number(&rules, "counts/before/operations"));
    assert_eq!(
        folder.json("inspect samoa.ron --check --at S=9000")["agrees"],
        true
    );
    assert_eq!(
        folder.failure(
            "inspect samoa.ron --check --of S --at S=0 --at E=0 --at I=0 --at R=0 --at H=0 --at G=0"
        )["agrees"],
        false
    );
}

#[test]
fn a_huge_graph_is_summarised() {
    let folder = Folder::new();
    folder.write(
        "p.ron",
        r#"Problem(indices: {"i": (from: 1, to: 5000)}, variables: {"x[i]": ()}, minimise: "sum(i, sin(i * x[i]))")"#,
    );
    assert!(
        folder
            .text("inspect p.ron --show gradient")
            .ends_with("4800 more lines; narrow it with --of and --by, or pass --all\n")
    );
    assert!(folder.text("inspect p.ron --format svg").len() < 200_000);
}
