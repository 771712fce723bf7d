//! The observable table: what is measured and with which noise, with placeholders for each row's
//! own.

use std::f64::consts::LN_10;

use knotwork_model::InputError;
use knotwork_model::declaration::{NoiseEntry, Spread};
use rustc_hash::FxHashMap;

use super::files::{Files, Version};
use super::ids::{Ids, id};
use super::tsv::{Row, rows};
use crate::place::Result;
use crate::sbml::{Formula, Math, Network, Phrase, Read, Translator};

/// The two kinds of placeholder: the stem of their names in version 1, the column that lists them
/// in version 2, and the column of a measurement that fills them.
const KINDS: [(&str, &str, &str); 2] = [
    (
        "observableParameter",
        "observablePlaceholders",
        "observableParameters",
    ),
    ("noiseParameter", "noisePlaceholders", "noiseParameters"),
];

pub(super) struct Observable<'a> {
    pub(super) id: &'a str,
    version: Version,
    row: Row<'a>,
    formula: Formula,
    noise: Formula,
    is_laplace: bool,
    /// If the noise is on logarithms: the natural logarithm of their base.
    pub(super) log_base: Option<f64>,
}

pub(super) fn read<'a>(
    files: &'a Files,
    ids: &Ids<'_>,
) -> Result<FxHashMap<&'a str, Observable<'a>>> {
    let mut observables = FxHashMap::default();
    for row in rows(&files.observables) {
        let observable = Observable::new(row, files.version, ids)?;
        if observables.insert(observable.id, observable).is_some() {
            return Err(row.repeated("observableId"));
        }
    }
    Ok(observables)
}

fn item(list: Option<&str>, index: usize) -> Option<&str> {
    list?.split(';').nth(index).map(str::trim)
}

impl<'a> Observable<'a> {
    fn new(row: Row<'a>, version: Version, ids: &Ids<'_>) -> Result<Self> {
        let distribution = row.get("noiseDistribution").unwrap_or("normal");
        let plain = distribution.strip_prefix("log-");
        let log_base = match (row.get("observableTransformation"), plain) {
            (None | Some("lin"), None) => None,
            (None | Some("lin"), Some(_)) | (Some("log"), None) => Some(1.0),
            (Some("log10"), None) => Some(LN_10),
            _ => {
                return Err(row.refuse(
                    "observableTransformation",
                    "`lin`; or with noise that is not on logs, `log` or `log10`",
                ));
            }
        };
        let is_laplace = match plain.unwrap_or(distribution) {
            "normal" => false,
            "laplace" => true,
            _ => {
                return Err(row.refuse(
                    "noiseDistribution",
                    "`normal`, `laplace`, `log-normal` or `log-laplace`",
                ));
            }
        };
        Ok(Self {
            id: id(row, "observableId")?,
            version,
            row,
            formula: ids.formula(row, "observableFormula")?,
            noise: ids.formula(row, "noiseFormula")?,
            is_laplace,
            log_base,
        })
    }

    /// If a name is a placeholder: the column of a measurement that fills it, and its place there.
    fn placeholder(&self, name: &str) -> Option<(&'static str, usize)> {
        KINDS.into_iter().find_map(|(stem, listed, column)| {
            let index = match self.version {
                Version::One => {
                    let digits = name
                        .strip_prefix(stem)?
                        .strip_suffix(self.id)?
                        .strip_suffix('_')?;
                    digits.parse::<usize>().ok()?.checked_sub(1)?
                }
                Version::Two => self
                    .row
                    .get(listed)?
                    .split(';')
                    .position(|own| own.trim() == name)?,
            };
            Some((column, index))
        })
    }

    /// A measurement's sd on natural logs or on none, if its own row gives that as a number.
    pub(super) fn given_sd(&self, measurement: Row<'_>) -> Option<f64> {
        let Math::Name(name) = &self.noise.math else {
            return None;
        };
        let (column, index) = self.placeholder(name)?;
        let list = measurement
            .get(column)
            .filter(|list| column == KINDS[1].2 && !list.contains(';'));
        let sd: f64 = item(list, index)?.parse().ok()?;
        Some(sd * self.log_base.unwrap_or(1.0))
    }

    pub(super) fn noise_entry(&self, sd: Spread) -> NoiseEntry {
        match (self.is_laplace, self.log_base) {
            (false, None) => NoiseEntry::Normal(sd),
            (false, Some(_)) => NoiseEntry::LogNormal(sd),
            (true, None) => NoiseEntry::Laplace(sd),
            (true, Some(_)) => NoiseEntry::LogLaplace(sd),
        }
    }

    /// What a measurement measures, and its sd. The sd may name the observable itself.
    pub(super) fn expressions(
        &self,
        measurement: Row<'_>,
        ids: &Ids<'_>,
        network: &Network,
        translator: &mut Translator<'_>,
    ) -> Result<(Phrase, Phrase)> {
        let mut print = |formula: &Formula, own: Option<&Phrase>| {
            network
                .printer
                .print(formula, false, &mut |read| match (read, own) {
                    (Read::Value(name), Some(own)) if name == self.id => Ok(own.clone()),
                    (Read::Value(name), _)
                        if let Some((column, index)) = self.placeholder(name) =>
                    {
                        let missing =
                            || InputError::new(format!("`{column}` gives no value for `{name}`"));
                        let text = item(measurement.get(column), index)
                            .ok_or_else(|| measurement.place(column).blame(missing()))?;
                        translator.print(&ids.parse(text, measurement, column)?)
                    }
                    _ => translator.read(read),
                })
        };
        let equals = print(&self.formula, None)?;
        let mut sd = print(&self.noise, Some(&equals))?;
        if self.log_base == Some(LN_10) {
            sd = Phrase::name("log(10)").join("*", &sd);
        }
        Ok((equals, sd))
    }
}
