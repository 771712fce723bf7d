//! A model's data, as a table that the same model reads back.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use knotwork_model::{
    Calendar, Censored, DateFormat, Experiment, Family, Labels, Model, Observation, Series,
};

use crate::File;
use crate::sheet::{Sheet, as_number, as_text};

/// A row's place: by its time, its labels in a long table, and its turn among replicates.
type Key<'a> = (i64, &'a [(String, String)], usize);

fn key(time: f64, labels: &Labels, turn: usize) -> Key<'_> {
    let order = (time.abs().to_bits() as i64) * if time < 0.0 { -1 } else { 1 };
    (order, labels, turn)
}

/// The rows of one experiment.
struct Rows<'a> {
    model: &'a Model,
    header: &'a IndexSet<&'a str>,
    label: Option<&'a str>,
    /// Whether times are written as weeks, months or quarters.
    names_periods: bool,
    rows: BTreeMap<Key<'a>, Vec<String>>,
}

/// A row for each time, or in a long table for each time and measure.
pub fn data_table(model: &Model) -> File {
    let (header, names_periods) = (header(model), names_periods(model));
    let mut sheet = Sheet::new(&Vec::from_iter(header.iter().copied()));
    for experiment in &model.experiments {
        let mut rows = Rows {
            model,
            header: &header,
            label: experiment.label.as_deref(),
            names_periods,
            rows: BTreeMap::new(),
        };
        for (observation, series) in model.observations.iter().zip(&experiment.series) {
            rows.add_series(observation, series);
        }
        rows.add_inputs(experiment);
        for cells in rows.rows.into_values() {
            sheet.write(cells.into_iter());
        }
    }
    sheet.finish("data.csv")
}

/// Whether each row still begins a week, a month or a quarter, as in the model's own table.
fn names_periods(model: &Model) -> bool {
    let is_named = |&time: &f64| {
        let period = period_name(model, time).and_then(|name| model.period(&name).ok());
        period.is_some_and(|(start, _)| start == time)
    };
    let mut all = model.experiments.iter().flat_map(|own| &own.series);
    !matches!(model.reading.dates.format, DateFormat::Pattern(_))
        && model.reading.reported_column.is_none()
        && all.all(|series| series.times.iter().all(is_named))
}

fn period_name(model: &Model, time: f64) -> Option<String> {
    model
        .reading
        .dates
        .unit
        .name_of(model.calendar?.date(time)?)
}

fn header(model: &Model) -> IndexSet<&str> {
    let (reading, observations) = (&model.reading, || model.observations.iter());
    let labels = observations().flat_map(|own| &own.labels);
    let mut header = IndexSet::from([&*reading.time_column]);
    header.extend(reading.reported_column.as_deref());
    header.extend(reading.by_column.as_deref());
    header.extend(reading.labels.iter().chain(labels).map(|(name, _)| &**name));
    header.extend(observations().map(|own| &*own.heading));
    header.extend(observations().filter_map(|own| own.scale_column.as_deref()));
    header.extend(model.measured_inputs().iter().map(|(_, name)| &**name));
    header
}

impl<'a> Rows<'a> {
    fn add_series(&mut self, observation: &'a Observation, series: &Series) {
        let (family, labels) = (observation.family, &observation.labels);
        let (times, values) = series.as_written(family);
        let cell = |(k, &value): (usize, &f64)| match series.range(k) {
            Some(range) => self.range(family, range),
            None => self.number(value),
        };
        let cells: Vec<String> = values.iter().enumerate().map(cell).collect();
        // The base of a running total has no sd.
        let first_scaled = times.len() - series.scales.len();
        let mut turn = 0;
        for (k, cell) in cells.into_iter().enumerate() {
            turn = if k > 0 && times[k] == times[k - 1] {
                turn + 1
            } else {
                0
            };
            let scale = k
                .checked_sub(first_scaled)
                .map(|k| self.number(series.scales[k]));
            let scale = observation.scale_column.as_deref().zip(scale);
            // Another column may have another sd in the same column of the table.
            while let Some((column, scale)) = &scale
                && self.holds_other(&key(times[k], labels, turn), column, scale)
            {
                turn += 1;
            }
            for (column, cell) in scale.into_iter().chain([(&*observation.heading, cell)]) {
                self.fill((times[k], labels, turn), column, cell);
            }
        }
    }

    fn add_inputs(&mut self, experiment: &Experiment) {
        const NO_LABELS: &Labels = &Vec::new();
        let model = self.model;
        for ((_, column), signal) in model.measured_inputs().iter().zip(&experiment.signals) {
            if *column != model.reading.time_column {
                for (&time, &value) in signal.times.iter().zip(&signal.values) {
                    self.fill((time, NO_LABELS, 0), column, self.number(value));
                }
            }
        }
    }

    fn holds_other(&self, key: &Key<'a>, column: &str, cell: &str) -> bool {
        let place = self.rows.get(key).zip(self.header.get_index_of(column));
        place.is_some_and(|(row, place)| !row[place].is_empty() && row[place] != cell)
    }

    fn fill(&mut self, (time, labels, turn): (f64, &'a Labels, usize), column: &str, cell: String) {
        if cell.is_empty() {
            return;
        }
        let key = key(time, labels, turn);
        let mut row = self
            .rows
            .remove(&key)
            .unwrap_or_else(|| self.blank(time, labels));
        self.set(&mut row, column, cell);
        self.rows.insert(key, row);
    }

    /// A row with only its time and its labels. It is written once, as if it had been reported at
    /// its own time.
    fn blank(&self, time: f64, labels: &Labels) -> Vec<String> {
        let (reading, mut row) = (&self.model.reading, vec![String::new(); self.header.len()]);
        for (column, label) in reading.labels.iter().chain(labels) {
            self.set(&mut row, column, as_text(label));
        }
        if let Some((column, label)) = reading.by_column.as_ref().zip(self.label) {
            self.set(&mut row, column, as_text(label));
        }
        let time = match self.model.calendar {
            _ if self.names_periods
                && let Some(name) = period_name(self.model, time) =>
            {
                name
            }
            Some(calendar) => self.date(calendar, time),
            None => self.number(time),
        };
        for column in reading.reported_column.iter().chain([&reading.time_column]) {
            self.set(&mut row, column, time.clone());
        }
        row
    }

    fn set(&self, row: &mut [String], column: &str, cell: String) {
        if let Some(place) = self.header.get_index_of(column) {
            row[place] = cell;
        }
    }

    /// An ISO date. A time of day keeps it from fitting a pattern such as `%Y-%d-%m`.
    fn date(&self, calendar: Calendar, time: f64) -> String {
        let date = calendar.format(time);
        let is_misread = self
            .model
            .period(&date)
            .is_ok_and(|read| (read.0 - time).abs() > 0.5);
        if is_misread { date + "T00:00:00" } else { date }
    }

    fn number(&self, value: f64) -> String {
        let mark = if self.model.reading.demands_commas {
            ","
        } else {
            "."
        };
        as_number(value).replace('.', mark)
    }

    fn range(&self, family: Family, Censored { lower, upper }: Censored) -> String {
        // A range of counts has its ends, and `<5` does not.
        let step = f64::from(family.is_count());
        match (lower.is_finite(), upper.is_finite()) {
            (true, true) => format!("{lower} to {upper}"),
            (true, false) => format!(">{}", self.number(lower - step)),
            (false, _) => format!("<{}", self.number(upper + step)),
        }
    }
}
