//! What a backtest says.

use knotwork_infer::results::{Backtest, Origin, Score};

use super::cells::{by_estimate, optional};
use super::contents::Contents;
use super::trust::{Trust, is_too_narrow};
use crate::block::{Block, table, text};
use crate::format::{chance, counted, horizons, percent, significant};
use crate::topic::Topic;

const KEY: &str = "The error is that of the median. The score is the weighted interval score, \
                   which charges for misses and for width. Lower is better. The log score is the \
                   same on log(1 + x), and so weighs small and large counts alike.";

pub(super) fn of_backtest(backtest: &Backtest) -> Contents {
    let (level, cutoffs) = (backtest.heading.level, &backtest.cutoffs);
    let mut contents = Contents {
        lead: Some(format!(
            "Forecasts from {}, each scored against the rows that came later.",
            counted(cutoffs.len(), "cut-off")
        )),
        ..Contents::default()
    };
    if let Some(overall) = &backtest.overall {
        let named = backtest.scores.iter();
        let mut columns = Vec::from_iter(named.map(|(name, score)| (name.clone(), score)));
        if columns.len() > 1 {
            columns.insert(0, ("all columns".to_owned(), overall));
        }
        contents.answer(Topic::Scores, headline(level, &columns));
        contents.trust = trust(overall, level);
        let ahead = backtest.horizons.iter();
        let ahead = Vec::from_iter(ahead.map(|group| (horizons(group), &group.overall)));
        contents.fold(Topic::Scores, scores("column", &columns));
        contents.print(Topic::Scores, scores("time ahead", &ahead));
        contents.print(Topic::Scores, text(KEY));
    }
    let failure = |origin: &Origin| Some(vec![origin.label.clone(), origin.message.clone()?]);
    let failures = table(
        &["failed cut-off", "why"],
        cutoffs.iter().filter_map(failure),
    );
    contents.print(Topic::Search, failures);
    let estimates = cutoffs
        .iter()
        .map(|own| (own.label.clone(), &own.estimates));
    contents.print(Topic::Estimates, by_estimate("cut-off", estimates));
    contents
}

fn headline(level: f64, columns: &[(String, &Score)]) -> Option<Block> {
    let row = |(name, score): &(String, &Score)| {
        let relative = optional(score.relative_wis, 2);
        vec![name.clone(), chance(score.coverage), relative]
    };
    let inside = format!("inside {}", percent(level));
    table(
        &["column", &inside, "relative score"],
        columns.iter().map(row),
    )
}

fn trust(overall: &Score, level: f64) -> Trust {
    let (mut trust, is_poor) = (Trust::default(), is_too_narrow(overall.coverage, level));
    let finding = format!(
        "The {} intervals held {}{} of the {} that came later.",
        percent(level),
        if is_poor { "only " } else { "" },
        chance(overall.coverage),
        counted(overall.forecasts, "value")
    );
    trust.weigh(is_poor, finding);
    if let Some(relative) = overall.relative_wis {
        let finding = format!(
            "The forecasts did {} than a flat line from the last known value, whose relative score \
             is 1.",
            if relative < 1.0 {
                "better"
            } else {
                "no better"
            }
        );
        trust.weigh(relative >= 1.0, finding);
    }
    trust
}

fn scores(label: &str, scores: &[(String, &Score)]) -> Option<Block> {
    let row = |(name, score): &(String, &Score)| {
        vec![
            name.clone(),
            score.forecasts.to_string(),
            significant(score.median_error.unwrap_or(score.mae), 4),
            score.coverage_50.map_or(String::new(), chance),
            score.coverage_95.map_or(String::new(), chance),
            significant(score.wis, 4),
            optional(score.relative_wis, 2),
            optional(score.log_wis, 3),
            optional(score.relative_log_wis, 2),
        ]
    };
    let header = [
        label,
        "rows",
        "abs. error",
        "in 50%",
        "in 95%",
        "score",
        "relative",
        "log score",
        "relative",
    ];
    table(&header, scores.iter().map(row))
}
