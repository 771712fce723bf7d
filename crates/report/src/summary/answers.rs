//! The numbers that a fit was asked for, with one interval each.

use indexmap::{IndexMap, IndexSet};
use knotwork_infer::results::Analysis;
use knotwork_model::list_first;

use super::cells::profile_answer;
use super::contents::abridged;
use super::forecast;
use crate::block::{Block, table, text};
use crate::format::{percent, significant, with_interval};

/// Where an interval comes from. Each name gets the first of these that it has.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Profile,
    Draws,
    Bootstrap,
    Sampling,
    Wald,
}

impl Source {
    fn name(self) -> &'static str {
        match self {
            Self::Profile => "the profile likelihood",
            Self::Draws => "the forecast's random draws",
            Self::Bootstrap => "the bootstrap",
            Self::Sampling => "samples of the posterior",
            Self::Wald => "the curvature at the best fit (Wald)",
        }
    }
}

/// The quantities, the names that were profiled and the forecast; or else the parameters.
pub(super) fn answers(analysis: &Analysis) -> Vec<Block> {
    let mut names: IndexSet<&String> = analysis.quantities.iter().collect();
    names.extend(analysis.profiles.keys());
    let ahead = forecast::headline_rows(analysis);
    if names.is_empty() && ahead.is_empty() {
        names.extend(analysis.estimates.keys());
    }

    let (mut rows, mut sources) = (Vec::new(), IndexMap::<Source, Vec<&str>>::new());
    for name in names {
        let Some((source, [value, ends])) = answer(analysis, name) else {
            continue;
        };
        rows.push(vec![name.clone(), value, ends]);
        if let Some(source) = source {
            sources.entry(source).or_default().push(name);
        }
    }
    if !ahead.is_empty() {
        let names = sources.shift_remove(&Source::Draws).unwrap_or_default();
        sources.insert(Source::Draws, names);
    }
    rows.extend(ahead);
    let interval = format!("{} interval", percent(analysis.heading.level));
    let all = table(&["name", "estimate", &interval], rows);
    let blocks = [
        all.as_ref().and_then(abridged).or(all),
        origin(sources),
        forecast::peak_to_come(analysis),
    ];
    blocks.into_iter().flatten().collect()
}

fn answer(analysis: &Analysis, name: &str) -> Option<(Option<Source>, [String; 2])> {
    let value = *analysis.estimates.get(name)?;
    let (bootstrap, rto) = (analysis.bootstrap.as_ref(), analysis.rto.as_ref());
    let outlook = analysis.outlook.as_ref();
    let (source, cells) = if let Some(profile) = analysis.profiles.get(name) {
        (Source::Profile, profile_answer(value, profile))
    } else if let Some(draws) = outlook.and_then(|outlook| outlook.estimates.get(name)) {
        (
            Source::Draws,
            with_interval(draws.median, Some(draws.interval)),
        )
    } else if let Some(&ends) = bootstrap.and_then(|all| all.intervals.get(name)) {
        (Source::Bootstrap, with_interval(value, Some(ends)))
    } else if let Some(&ends) = rto.and_then(|all| all.intervals.get(name)) {
        (Source::Sampling, with_interval(value, Some(ends)))
    } else if let Some(wald) = analysis.wald.get(name) {
        (Source::Wald, with_interval(value, wald.interval()))
    } else {
        return Some((None, [significant(value, 5), String::new()]));
    };
    Some((Some(source), cells))
}

/// A sentence on where the intervals come from. The last source stands for the rest.
fn origin(mut sources: IndexMap<Source, Vec<&str>>) -> Option<Block> {
    let advice = if sources.contains_key(&Source::Wald) {
        " Wald intervals are rough; `knotwork profile` checks them."
    } else {
        ""
    };
    let (last, _) = sources.pop()?;
    let mut words = "The intervals come from ".to_owned();
    for (source, names) in &sources {
        words += &format!("{} for {}; ", source.name(), list_first(names, 3));
    }
    let rest = if sources.is_empty() {
        ""
    } else {
        "the rest from "
    };
    Some(text(format!("{words}{rest}{}.{advice}", last.name())))
}
