//! The summary of a backtest.

use knotwork_infer::results::{Backtest, Origin, Score};

use super::cells::{by_estimate, optional};
use crate::block::{Block, table, text};
use crate::format::{horizons, percent, significant};

pub(super) fn of_backtest(backtest: &Backtest) -> Vec<Option<Block>> {
    let level = backtest.heading.level;
    let columns = backtest
        .scores
        .iter()
        .map(|(name, score)| (name.clone(), score));
    let overall = backtest
        .overall
        .iter()
        .filter(|_| backtest.scores.len() > 1);
    let overall = overall.map(|score| ("all columns".to_owned(), score));
    let ahead = backtest.horizons.iter();
    let ahead = ahead.map(|group| (horizons(group), &group.overall));
    let cutoffs = || backtest.cutoffs.iter();
    let failure = |origin: &Origin| Some(vec![origin.label.clone(), origin.message.clone()?]);
    let estimates = cutoffs().map(|origin| (origin.label.clone(), &origin.estimates));
    let key = "WIS is the weighted interval score, and log WIS the same on log(1 + x). Lower is \
               better, and a relative score under 1 beats a flat line.";
    vec![
        Some(opening(backtest)),
        scores("column", level, columns.chain(overall)),
        scores("horizon", level, ahead),
        backtest.overall.map(|_| text(key)),
        table(&["failed cut-off", "why"], cutoffs().filter_map(failure)),
        by_estimate("cut-off", estimates),
    ]
}

fn opening(backtest: &Backtest) -> Block {
    let failures = match backtest.failed {
        0 => String::new(),
        failed => format!(" {failed} of them failed, and their rows are in no score."),
    };
    text(format!(
        "Forecasts from {} cut-offs, scored against the rows that came later.{failures}",
        backtest.cutoffs.len()
    ))
}

fn scores<'a>(
    label: &str,
    level: f64,
    scores: impl Iterator<Item = (String, &'a Score)>,
) -> Option<Block> {
    let share = |share: Option<f64>| share.map_or(String::new(), |p| format!("{:.1}%", 100.0 * p));
    let row = |(name, score): (String, &Score)| {
        let is_shown = score.coverage_95.is_some() && (level == 0.95 || level == 0.5);
        vec![
            name,
            score.forecasts.to_string(),
            significant(score.mae, 4),
            share(score.coverage_50),
            share(score.coverage_95),
            share((!is_shown).then_some(score.coverage)),
            significant(score.wis, 4),
            optional(score.relative_wis, 3),
            optional(score.log_wis, 3),
            optional(score.relative_log_wis, 3),
        ]
    };
    let own = format!("in {}", percent(level));
    let header = [
        label,
        "rows",
        "abs. error",
        "in 50%",
        "in 95%",
        &own,
        "WIS",
        "relative",
        "log WIS",
        "relative",
    ];
    table(&header, scores.map(row))
}
