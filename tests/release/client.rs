//! A program that uses every item of the first release's Rust interface. It is never edited.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;

use knotwork::{
    End, Error, Expr, Fit, Function, Interval, Matrix, Model, ModelBuilder, Operand, Parameter,
    Problem, Profile, Solution, State, Status, Symbols,
};

const TABLE: &str = "t,y\n1,6.1\n2,3.6\n3,2.3\n4,1.3\n";
const MODEL: &str = r#"Model(
    time: (from: 0, to: 4), parameters: {"k": (min: 0)}, states: {"x": (rate: "-k * x", initial: "10")},
    data: (file: "decay.csv", time: "t"), observe: {"y": (equals: "x")},
)"#;

/// Runs the program, which may write to `folder`.
pub(crate) fn run(folder: &Path) -> Result<(), Error> {
    traits();
    models(folder)?;
    errors();
    expressions()?;
    problems()
}

fn traits() {
    fn owned<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
    fn unwinds<T: UnwindSafe + RefUnwindSafe>() {}
    fn borrowed<T: Clone + Debug>() {}
    fn made<T: Default + Debug + Send>() {}
    fn compared<T: Copy + PartialEq>() {}
    fn labelled<T: Copy + Eq + Debug>() {}
    fn shown<T: Copy + Display + Debug>() {}
    fn error<T: std::error::Error>() {}
    fn operand<T: Operand>() {}
    owned::<(Model, Fit, Profile, Interval, Function, Error)>();
    owned::<(ModelBuilder, Parameter, State, End, Status)>();
    unwinds::<(Model, ModelBuilder, Parameter, State, Profile, Error)>();
    borrowed::<(Matrix<'_>, Problem<'_>, Solution<'_>)>();
    made::<(Symbols, ModelBuilder, Parameter)>();
    compared::<Interval>();
    labelled::<(End, Status)>();
    shown::<Status>();
    shown::<Expr<'_>>();
    error::<Error>();
    operand::<f64>();
    operand::<Expr<'_>>();
}

fn models(folder: &Path) -> Result<(), Error> {
    std::fs::write(folder.join("decay.csv"), TABLE).unwrap();
    std::fs::write(folder.join("decay.ron"), MODEL).unwrap();
    let rate = Parameter::new().min(0.0).max(5.0).start(1.0);
    let state = State::new("-k * x").initial("first");
    let builder: ModelBuilder = Model::builder()
        .span(0.0, 4.0)
        .constant("first", 10.0)
        .parameter("k", rate.normal_prior(0.5, 100.0))
        .state("x", state.min(0.0).max(50.0).start(5.0))
        .observe("y", "x")
        .quantity("last", "x(4)")
        .table("t", TABLE);
    let loose = State::new("0").discrepancy(0.1);
    builder.clone().state("z", loose).build()?;
    let models: [Model; 3] = [
        Model::load(folder.join("decay.ron"))?,
        Model::parse(MODEL, folder)?,
        builder.build()?,
    ];
    for model in models {
        fits(&model.fit()?)?;
    }
    Ok(())
}

fn fits(fit: &Fit) -> Result<(), Error> {
    let k: f64 = fit.estimate("k").unwrap();
    assert!((k - 0.5).abs() < 0.01);
    assert!(fit.objective().is_finite());
    let estimates: Vec<(&str, f64)> = fit.estimates().collect();
    assert_eq!(estimates[0], ("k", k));
    let Interval { lower, upper, .. } = fit.wald("k").unwrap();
    assert!(lower < k && k < upper);
    let warnings: &[String] = fit.warnings();

    let profile: Profile = fit.profile("k")?;
    assert!(profile.lower.unwrap() < k && k < profile.upper.unwrap());
    assert_eq!([profile.lower_end, profile.upper_end], [End::Threshold; 2]);
    assert!(![End::Bound, End::Open, End::Failed].contains(&profile.lower_end));
    let points: Vec<(f64, f64)> = profile.points;
    assert!(points.is_sorted_by_key(|point| point.0) && points.len() > 2);
    let own: Vec<String> = profile.warnings;
    assert!(own.iter().all(|warning| !warnings.contains(warning)));

    let samples: Vec<(String, Vec<f64>)> = fit.bootstrap(5)?;
    assert_eq!((samples[0].0.as_str(), samples[0].1.len()), ("k", 5));
    Ok(())
}

fn errors() {
    let Err(Error::Input { message, line, .. }) = Model::parse("Model(\nstate: {})", "") else {
        panic!("the field is unknown");
    };
    let (message, line): (String, Option<usize>) = (message, line);
    assert!(message.contains("did you mean `states`"));
    assert_eq!(line, Some(2));

    let symbols = Symbols::new();
    let x = symbols.symbol("x");
    let negative = symbols.minimise(x).subject_to(x, ..=-1.0);
    let impossible = negative.bound(x, 1.0..).solve();
    let Err(Error::NoSolution {
        status, message, ..
    }) = impossible
    else {
        panic!("the constraint and the bound disagree");
    };
    assert_eq!(status, Status::Infeasible);
    assert!(!message.is_empty());
    let others = [
        Status::Converged,
        Status::Unbounded,
        Status::IterationLimit,
        Status::Stalled,
        Status::Interrupted,
    ];
    assert_eq!(
        others.map(|status| status.to_string()).join(" "),
        "converged unbounded iteration_limit stalled interrupted"
    );
}

fn expressions() -> Result<(), Error> {
    let symbols = Symbols::new();
    let x: Expr<'_> = symbols.symbol("x");
    let v = 0.5_f64;
    let pairs = [
        (x.abs() + x.sqrt(), v.abs() + v.sqrt()),
        (x.exp() - x.exp_m1(), 1.0),
        (x.ln() * x.log10(), v.ln() * v.log10()),
        (x.ln_1p() / x.sin(), v.ln_1p() / v.sin()),
        (x.cos() + x.tan(), v.cos() + v.tan()),
        (x.asin() * x.acos(), v.asin() * v.acos()),
        (x.atan() + x.sinh(), v.atan() + v.sinh()),
        (x.cosh() + x.tanh(), v.cosh() + v.tanh()),
        (x.asinh() + x.atanh(), v.asinh() + v.atanh()),
        ((1.0 + x).acosh(), 1.5_f64.acosh()),
        (x.pow(3.0) + x.atan2(x), 0.125 + v.atan2(v)),
        (x.min(0.0) - x.max(2.0), -2.0),
        (x.less(0.5) + 2.0 * x.less_or_equal(0.5), 2.0),
        (x.select(-x, 7.0), -0.5),
        ((1.0 - x) * 4.0 + (1.0 / x) / 2.0 - 1.0 + 3.0, 5.0),
        (symbols.sum([x, symbols.constant(2.0)]), 2.5),
    ];
    let function: Function = symbols.compile(&[x], &pairs.map(|pair| pair.0))?;
    let values: Vec<f64> = function.call(&[v])?;
    for (value, (expression, expected)) in values.into_iter().zip(pairs) {
        assert!((value - expected).abs() < 1e-12, "{expression}");
    }

    let y: Vec<Expr<'_>> = symbols.vector("y", 2);
    let jacobian: Matrix<'_> = symbols.jacobian(&[y[0] * y[1]], &y)?;
    assert_eq!(jacobian.shape(), (1, 2));
    assert_eq!(symbols.simplify(jacobian.get(0, 0)).to_string(), "y[1]");
    let hessian = symbols.hessian(y[0] * y[1], &y)?;
    let entries: Vec<(usize, usize, Expr<'_>)> = hessian.entries().collect();
    assert_eq!(entries.len(), 2);
    Ok(())
}

fn problems() -> Result<(), Error> {
    let symbols = Symbols::default();
    let (x, y) = (symbols.symbol("x"), symbols.symbol("y"));
    let problem: Problem<'_> = symbols
        .maximise(x * y)
        .subject_to(x + y, 4.0..=4.0)
        .bound(x, 0.0..)
        .start(y, 1.0);
    let solution: Solution<'_> = problem.solve()?;
    assert!((solution.objective() - 4.0).abs() < 1e-6);
    assert!((solution.value(x) - 2.0).abs() < 1e-6);
    let multipliers: Vec<f64> = solution.multipliers();
    assert!((multipliers[0] - 2.0).abs() < 1e-6);
    Ok(())
}
