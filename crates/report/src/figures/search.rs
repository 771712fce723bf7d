//! Figures of the way to a fit: where its starts ended, and how it moved from round to round.

use knotwork_infer::results::{Analysis, Attempt, Numbers, Round, Status};

use super::section::{Section, section};
use crate::format::percent;
use crate::plot::{Axis, BLUE, GREY, Mark, ORANGE, PALETTE, Plot};
use crate::topic::Topic;

/// Fewer attempts than this are read as easily from their table.
const FEWEST_ATTEMPTS: usize = 20;

/// Picks one of a round's lists of numbers.
type Pick = fn(&Round) -> &Numbers;

pub(super) fn sections(analysis: &Analysis) -> Vec<Section> {
    let note = "How much worse than the best each attempt ended, in deviance. A level step is an \
                optimum that several reached. If the lowest is no step, more starts may well find \
                a better one.";
    let many = Some(&analysis.attempts[..]).filter(|all| all.len() >= FEWEST_ATTEMPTS);
    let mut sections = vec![section(
        (Topic::Search, "The starts"),
        note,
        many,
        waterfall,
    )];
    let [first, .., last] = &analysis.rounds[..] else {
        return sections;
    };
    let kinds: [(&str, Pick); 2] = [
        ("Noise levels", |round| &round.sd.observe),
        ("Discrepancies", |round| &round.sd.discrepancy),
    ];
    let moved = last.estimates.iter().rev().filter(|(name, value)| {
        let before = first.estimates.get(*name);
        before.is_some_and(|before| (before / *value - 1.0).abs() > 1e-4)
    });
    sections.push(section(
        (Topic::Search, "Levels from round to round"),
        "Each round is a fit whose levels come from the residuals of the round before.",
        kinds,
        |(title, pick)| levels(&analysis.rounds, title, pick),
    ));
    sections.push(section(
        (Topic::Search, "Estimates from round to round"),
        "The intervals take the last round's levels as known. Drift beyond an interval is doubt \
         that it does not show.",
        moved,
        |(name, _)| estimates(analysis, name),
    ));
    sections
}

fn waterfall(attempts: &[Attempt]) -> Plot {
    let mut attempts = Vec::from_iter(attempts.iter().filter(|own| own.deviance.is_finite()));
    attempts.sort_by(|a, b| a.deviance.total_cmp(&b.deviance));
    let least = attempts.first().map_or(0.0, |attempt| attempt.deviance);
    let (x, y) = (
        Axis::linear("attempts, from the best"),
        Axis::log("1 + deviance"),
    );
    let mut plot = Plot::new("Waterfall", x, y);
    let kinds = [
        ("dropped", Mark::Specks, GREY, (false, true)),
        ("did not converge", Mark::Rings, ORANGE, (false, false)),
        ("converged", Mark::Dots, BLUE, (true, false)),
    ];
    for (label, mark, colour, kind) in kinds {
        let ranked = attempts.iter().enumerate();
        let own = ranked.filter(|(_, own)| (own.status == Status::Converged, own.dropped) == kind);
        let points = own.map(|(rank, own)| (rank as f64 + 1.0, 1.0 + own.deviance - least));
        plot.add(label, mark, colour, points);
    }
    plot
}

fn axis(rounds: &[Round]) -> Axis {
    Axis::names("round", (1..=rounds.len()).map(|round| round.to_string()))
}

fn history(rounds: &[Round], pick: Pick, name: &str) -> Vec<(f64, f64)> {
    let value = |round: &Round| pick(round).get(name).copied().unwrap_or(f64::NAN);
    let values = rounds.iter().map(value).enumerate();
    values.map(|(k, value)| (k as f64, value)).collect()
}

fn levels(rounds: &[Round], title: &str, pick: Pick) -> Plot {
    // Pooled names move as one, so they share a line.
    let mut lines: Vec<(String, Vec<(f64, f64)>)> = Vec::new();
    for name in rounds.iter().take(1).flat_map(|round| pick(round).keys()) {
        let points = history(rounds, pick, name);
        match lines.iter_mut().find(|(_, known)| *known == points) {
            Some((label, _)) => *label += &format!(", {name}"),
            None => lines.push((name.clone(), points)),
        }
    }
    let mut plot = Plot::new(title, axis(rounds), Axis::log("sd"));
    for ((label, points), colour) in lines.into_iter().zip(PALETTE) {
        plot.add(&label, Mark::Line, colour, points);
    }
    plot
}

fn estimates(analysis: &Analysis, name: &str) -> Plot {
    let rounds = &analysis.rounds;
    let mut plot = Plot::new(
        format!("Rounds of {name}"),
        axis(rounds),
        Axis::linear(name),
    );
    let sides = [-0.4, rounds.len() as f64 - 0.6];
    let interval = analysis.interval(name).into_iter();
    let band = interval.flat_map(|ends| sides.map(|x| [x, ends.lower, ends.upper]));
    let label = format!("final {} interval", percent(analysis.heading.level));
    plot.add_ranges(&label, Mark::Band(0.2), BLUE, band);
    let points = history(rounds, |round| &round.estimates, name);
    plot.add_joined("estimate", BLUE, points.into_iter());
    plot
}
