//! The columns that a forecast adds to the trajectory's table.

use knotwork_infer::results::{Curves, Paths, Summary};

const PARTS: [&str; 3] = ["median", "lower", "upper"];

/// The bands of each state, definition and column, in the base case and then in each scenario.
pub(crate) struct Bands<'a>(Vec<Band<'a>>);

struct Band<'a> {
    name: String,
    times: &'a [f64],
    summaries: &'a [Summary],
}

impl<'a> Bands<'a> {
    pub(crate) fn new(curves: &'a Curves) -> Self {
        let mut bands = Self(Vec::new());
        if let Some(paths) = &curves.forecast {
            bands.add("", paths);
        }
        for (scenario, paths) in &curves.scenarios {
            bands.add(&format!("{scenario}: "), paths);
        }
        bands
    }

    fn add(&mut self, prefix: &str, paths: &'a Paths) {
        for (kind, named) in [
            ("", &paths.states),
            ("", &paths.definitions),
            ("fitted ", &paths.columns),
        ] {
            self.0.extend(named.iter().map(|(name, summaries)| Band {
                name: format!("{prefix}{kind}{name}"),
                times: &paths.times,
                summaries,
            }));
        }
    }

    pub(crate) fn header(&self) -> Vec<String> {
        let names = |band: &Band<'_>| PARTS.map(|part| format!("{} {part}", band.name));
        self.0.iter().flat_map(names).collect()
    }

    /// The cells of one row; NaN where the bands were not read at that time.
    pub(crate) fn at(&self, time: f64) -> impl Iterator<Item = f64> {
        self.0.iter().flat_map(move |band| {
            let place = band.times.binary_search_by(|own| own.total_cmp(&time));
            match place.ok().and_then(|place| band.summaries.get(place)) {
                Some(at) => [at.median, at.interval.lower, at.interval.upper],
                None => [f64::NAN; 3],
            }
        })
    }
}
