//! The measurement table as a wide one, with a column for each way in which something is measured.

use indexmap::IndexMap;
use knotwork_model::declaration::{Entries, ObserveEntry, Spread};
use knotwork_model::table::Cells;
use knotwork_model::{Blank, InputError, Template, limits};
use rustc_hash::{FxHashMap, FxHashSet};

use super::experiments::Experiments;
use super::files::Files;
use super::ids::Ids;
use super::observables::Observable;
use super::tsv::{Row, rows, template};
use crate::place::Result;
use crate::sbml::{Network, Translator};

pub(super) const TIME: &str = "time";
pub(super) const EXPERIMENT: &str = "experiment";

/// A table, with the heading of each column.
type Columns = Vec<(String, Cells)>;

/// What the measurements of one column have in common.
#[derive(PartialEq, Eq, Hash)]
struct Key<'a> {
    observable: &'a str,
    parameters: Option<&'a str>,
    noise_parameters: Option<&'a str>,
    /// Whether each row gives its sd as a number.
    has_sds: bool,
    is_steady: bool,
}

struct Measurement {
    column: usize,
    experiment: usize,
    /// That of a steady state is the start of its experiment.
    time: f64,
    value: f64,
    sd: f64,
}

pub(super) struct Measurements<'a> {
    /// Each with its observable and its first row.
    columns: IndexMap<Key<'a>, (&'a Observable<'a>, Row<'a>)>,
    list: Vec<Measurement>,
}

/// The headings that are taken. A table's reader ignores their case.
struct Headings(FxHashSet<String>);

impl Headings {
    fn fresh(&mut self, wanted: &str) -> String {
        let mut heading = wanted.to_owned();
        for count in 2.. {
            if self.0.insert(heading.to_lowercase()) {
                break;
            }
            heading = format!("{wanted}_{count}");
        }
        heading
    }
}

impl<'a> Measurements<'a> {
    pub(super) fn read(
        files: &'a Files,
        observables: &'a FxHashMap<&'a str, Observable<'a>>,
        experiments: &mut Experiments<'a>,
    ) -> Result<Self> {
        let mut all = Self {
            columns: IndexMap::new(),
            list: Vec::new(),
        };
        for row in rows(&files.measurements) {
            let observable = observables.get(row.required("observableId")?);
            let observable = observable
                .ok_or_else(|| row.refuse("observableId", "listed in an observable table"))?;
            let experiment = experiments.of_measurement(row)?;
            all.add(row, observable, experiment, experiments.start(experiment))?;
        }
        if all.list.is_empty() {
            return Err(InputError::new("the problem has no measurements"));
        }
        Ok(all)
    }

    fn add(
        &mut self,
        row: Row<'a>,
        observable: &'a Observable<'a>,
        experiment: usize,
        start: f64,
    ) -> Result<()> {
        let (time, value) = (
            row.required_number("time")?,
            row.required_number("measurement")?,
        );
        let sd = observable.given_sd(row);
        // pyPESTO marks censored and ranked values so. Their numbers are no measurements.
        if !matches!(row.get("measurementType"), None | Some("quantitative")) {
            return Err(row.refuse("measurementType", "`quantitative` or empty"));
        }
        if time < start || time.is_nan() {
            return Err(row.refuse(
                "time",
                &format!("no earlier than its experiment's start, {start}"),
            ));
        }
        if !value.is_finite() || (observable.log_base.is_some() && value <= 0.0) {
            return Err(row.refuse(
                "measurement",
                "finite, and above zero if its noise is on logs",
            ));
        }
        if sd.is_some_and(|sd| !(sd > 0.0 && sd.is_finite())) {
            return Err(row.refuse("noiseParameters", "an sd above zero"));
        }
        let key = Key {
            observable: observable.id,
            parameters: row.get("observableParameters"),
            noise_parameters: row.get("noiseParameters").filter(|_| sd.is_none()),
            has_sds: sd.is_some(),
            is_steady: time.is_infinite(),
        };
        let entry = self.columns.entry(key);
        let time = if time.is_infinite() { start } else { time };
        self.list.push(Measurement {
            column: entry.index(),
            experiment,
            time,
            value,
            sd: sd.unwrap_or(f64::NAN),
        });
        entry.or_insert((observable, row));
        Ok(())
    }

    /// The row of each measurement in the wide table, and the experiment and the time of each row.
    fn layout(&self) -> (Vec<usize>, Vec<(usize, f64)>) {
        let mut order: Vec<usize> = (0..self.list.len()).collect();
        let when = |&index: &usize| (self.list[index].experiment, self.list[index].time);
        order.sort_by(|a, b| {
            when(a)
                .0
                .cmp(&when(b).0)
                .then(when(a).1.total_cmp(&when(b).1))
        });
        let (mut places, mut rows) = (vec![0; order.len()], Vec::new());
        for group in order.chunk_by(|a, b| when(a) == when(b)) {
            let (first, mut replicates) = (rows.len(), FxHashMap::<usize, usize>::default());
            for index in group {
                let count = replicates.entry(self.list[*index].column).or_default();
                places[*index] = first + *count;
                *count += 1;
                rows.resize(rows.len().max(first + *count), when(index));
            }
        }
        (places, rows)
    }

    /// What each column measures, and the table.
    pub(super) fn declare(
        &self,
        ids: &Ids<'_>,
        experiments: &Experiments<'_>,
        network: &Network,
        translator: &mut Translator<'_>,
    ) -> Result<(Entries<ObserveEntry>, Columns)> {
        let (places, rows) = self.layout();
        if (2 * self.columns.len() * rows.len()) as u64 > limits::SHEET_CELLS {
            return Err(InputError::new(format!(
                "as a table, the measurements pass the limit of {} cells",
                limits::SHEET_CELLS
            )));
        }
        let mut cells =
            vec![[vec![f64::NAN; rows.len()], vec![f64::NAN; rows.len()]]; self.columns.len()];
        for (own, &row) in self.list.iter().zip(&places) {
            let [values, sds] = &mut cells[own.column];
            (values[row], sds[row]) = (own.value, own.sd);
        }
        let mut headings = Headings([TIME, EXPERIMENT].map(str::to_owned).into_iter().collect());
        let labels: Option<Vec<String>> = rows
            .iter()
            .map(|&(own, _)| experiments.label(own).map(str::to_owned))
            .collect();
        let mut table =
            Vec::from_iter(labels.map(|labels| (EXPERIMENT.to_owned(), Cells::Labels(labels))));
        table.push((
            TIME.to_owned(),
            Cells::Numbers(rows.iter().map(|(_, time)| *time).collect()),
        ));
        let mut observe = Entries::default();
        for ((key, &(observable, row)), [values, sds]) in self.columns.iter().zip(cells) {
            let (equals, sd) = observable.expressions(row, ids, network, translator)?;
            let heading = headings.fresh(observable.id);
            table.push((heading.clone(), Cells::Numbers(values)));
            let spread = if key.has_sds {
                let heading = headings.fresh(&format!("{heading}_sd"));
                table.push((heading.clone(), Cells::Numbers(sds)));
                Spread::Column(heading.as_str().into())
            } else {
                Spread::Formula(sd.text.as_str().into())
            };
            let entry = ObserveEntry {
                equals: equals.text.as_str().into(),
                noise: observable.noise_entry(spread),
                steady: key.is_steady,
                ..ObserveEntry::default()
            };
            observe.push(&heading, entry);
        }
        Ok((observe, table))
    }

    /// PEtab's simulation table.
    pub(super) fn template(&self, files: &Files, experiments: &Experiments<'_>) -> Template {
        let blanks = self.list.iter().map(|own| {
            let experiment = experiments.label(own.experiment).map(str::to_owned);
            Some(Blank::Cell {
                column: own.column,
                experiment,
                time: own.time,
            })
        });
        template(
            "petab/simulations.tsv",
            &files.measurements,
            ("measurement", "simulation"),
            blanks,
        )
    }
}
