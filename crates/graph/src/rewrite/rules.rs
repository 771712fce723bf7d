//! The rules. None may lose accuracy or make a NaN of a number, so nothing is expanded or freely
//! reassociated.

use std::sync::LazyLock;

use egg::{Applier, Pattern, SearchMatches, Var};

use super::language::{EGraph, Facts, Term};

/// A condition on what `?a` matched.
type Guard = fn(Facts) -> bool;

const ALWAYS: Guard = |_| true;
const FINITE: Guard = |a| a.finite;
const NONNEGATIVE: Guard = |a| a.nonnegative;
/// Scaling by a modest power of two is exact, so it may be moved.
const POWER_OF_TWO: Guard = |a| {
    a.constant
        .is_some_and(|a| a.to_bits() << 12 == 0 && (1e-3..1e3).contains(&a.abs()))
};

#[rustfmt::skip]
const TABLE: &[(&str, &str, &str, Guard)] = &[
    ("add commutes",        "(+ ?a ?b)",                 "(+ ?b ?a)",            ALWAYS),
    ("multiply commutes",   "(* ?a ?b)",                 "(* ?b ?a)",            ALWAYS),
    ("add zero",            "(+ ?a 0)",                  "?a",                   ALWAYS),
    ("subtract zero",       "(- ?a 0)",                  "?a",                   ALWAYS),
    ("times one",           "(* ?a 1)",                  "?a",                   ALWAYS),
    ("times zero",          "(* ?a 0)",                  "0",                    FINITE),
    ("subtract itself",     "(- ?a ?a)",                 "0",                    FINITE),
    ("double negative",     "(neg (neg ?a))",            "?a",                   ALWAYS),
    ("add negative",        "(+ ?a (neg ?b))",           "(- ?a ?b)",            ALWAYS),
    ("subtract negative",   "(- ?a (neg ?b))",           "(+ ?a ?b)",            ALWAYS),
    ("negative minus",      "(- (neg ?a) ?b)",           "(neg (+ ?a ?b))",      ALWAYS),
    ("negate difference",   "(neg (- ?a ?b))",           "(- ?b ?a)",            ALWAYS),
    ("negative factor",     "(* (neg ?a) ?b)",           "(neg (* ?a ?b))",      ALWAYS),
    ("negative numerator",  "(/ (neg ?a) ?b)",           "(neg (/ ?a ?b))",      ALWAYS),
    ("negative link",       "(chain (neg ?a) ?b)",       "(neg (chain ?a ?b))",  ALWAYS),
    ("negative next link",  "(chain ?a (neg ?b))",       "(neg (chain ?a ?b))",  ALWAYS),
    ("factor sum",          "(+ (* ?a ?b) (* ?a ?c))",   "(* ?a (+ ?b ?c))",     ALWAYS),
    ("factor difference",   "(- (* ?a ?b) (* ?a ?c))",   "(* ?a (- ?b ?c))",     ALWAYS),
    ("common denominator",  "(+ (/ ?a ?c) (/ ?b ?c))",   "(/ (+ ?a ?b) ?c)",     ALWAYS),
    ("gather factors",      "(* ?a (* ?b ?c))",          "(* (* ?a ?b) ?c)",     POWER_OF_TWO),
    ("exact reciprocal",    "(/ ?b ?a)",                 "(* (/ 1 ?a) ?b)",      POWER_OF_TWO),
    ("square",              "(* ?a ?a)",                 "(^ ?a 2)",             ALWAYS),
    ("square of negative",  "(^ (neg ?a) 2)",            "(^ ?a 2)",             ALWAYS),
    ("square of size",      "(^ (abs ?a) 2)",            "(^ ?a 2)",             ALWAYS),
    ("root of square",      "(sqrt (^ ?a 2))",           "(abs ?a)",             ALWAYS),
    ("square of root",      "(^ (sqrt ?a) 2)",           "?a",                   NONNEGATIVE),
    ("size of nonnegative", "(abs ?a)",                  "?a",                   NONNEGATIVE),
    ("log of exp",          "(log (exp ?a))",            "?a",                   ALWAYS),
    ("log1p",               "(log (+ 1 ?a))",            "(log1p ?a)",           ALWAYS),
    ("expm1",               "(- (exp ?a) 1)",            "(expm1 ?a)",           ALWAYS),
    ("cosine is even",      "(cos (neg ?a))",            "(cos ?a)",             ALWAYS),
    ("same branches",       "(if ?b ?a ?a)",             "?a",                   ALWAYS),
];

pub(super) struct Rule {
    pub(super) name: &'static str,
    pub(super) from: Pattern<Term>,
    to: Pattern<Term>,
    guard: Guard,
    guarded: Var,
}

pub(super) fn all() -> &'static [Rule] {
    static RULES: LazyLock<Vec<Rule>> = LazyLock::new(|| {
        let pattern = |text: &str| text.parse().expect("the table holds valid patterns");
        let guarded = "?a".parse().expect("this is a valid variable");
        TABLE
            .iter()
            .map(|&(name, from, to, guard)| Rule {
                name,
                from: pattern(from),
                to: pattern(to),
                guard,
                guarded,
            })
            .collect()
    });
    &RULES
}

impl Rule {
    /// Applies the rule wherever its guard holds, and counts the new equalities.
    pub(super) fn apply(
        &self,
        egraph: &mut EGraph,
        matches: &[SearchMatches<Term>],
        max_nodes: usize,
    ) -> usize {
        let name = self.name.into();
        let mut count = 0;
        for found in matches {
            for binding in &found.substs {
                if egraph.total_size() < max_nodes
                    && (self.guard)(egraph[binding[self.guarded]].data)
                {
                    count += self
                        .to
                        .apply_one(egraph, found.eclass, binding, None, name)
                        .len();
                }
            }
        }
        count
    }
}
