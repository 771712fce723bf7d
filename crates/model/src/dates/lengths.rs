//! The lengths of calendar months and quarters, as expressions of time.

use jiff::civil::DateTime;
use knotwork_graph::{Binary, Graph, Id, Unary};

use super::calendar::Calendar;

/// Years are counted from March, so that the leap day comes last, and from one of 400.
const EPOCH: DateTime = DateTime::constant(2000, 3, 1, 0, 0, 0, 0);
/// A time that falls short of midnight by less than this many days does so only by rounding.
const ROUNDING: f64 = 1e-9;

/// Builds the Gregorian calendar's arithmetic.
struct Arithmetic<'a>(&'a mut Graph);

/// Where a day falls.
struct Month {
    /// From 0 for March to 11 for February.
    number: Id,
    /// Its first day, counted from the epoch.
    start: Id,
    days: Id,
}

impl Calendar {
    /// The number of days in the month in which `time` falls.
    pub(crate) fn days_in_month(self, graph: &mut Graph, time: Id) -> Id {
        let mut own = Arithmetic(graph);
        let day = own.day(self, time);
        own.month(day).days
    }

    /// The same of its quarter.
    pub(crate) fn days_in_quarter(self, graph: &mut Graph, time: Id) -> Id {
        let mut own = Arithmetic(graph);
        let day = own.day(self, time);
        let month = own.month(day);
        // March is the third month of its quarter.
        let place = own.line(month.number, 1.0, 2.0);
        let quarters = own.quotient(place, 3.0);
        let back = own.line(quarters, 90.0, 0.0);
        let ahead = own.line(place, -30.0, 15.0);
        let in_first_month = own.sum(&[month.start, back, ahead]);
        let in_next_quarter = own.line(in_first_month, 1.0, 91.0);
        let [start, end] = [in_first_month, in_next_quarter].map(|day| own.month(day).start);
        own.0.binary(Binary::Sub, end, start)
    }
}

impl Arithmetic<'_> {
    fn line(&mut self, x: Id, slope: f64, intercept: f64) -> Id {
        let [slope, intercept] = [slope, intercept].map(|value| self.0.constant(value));
        let product = self.0.binary(Binary::Mul, slope, x);
        self.0.binary(Binary::Add, product, intercept)
    }

    fn sum(&mut self, terms: &[Id]) -> Id {
        let add = |sum, &term| self.0.binary(Binary::Add, sum, term);
        terms[1..].iter().fold(terms[0], add)
    }

    /// Of a whole number, rounded down. The half keeps it clear of rounding.
    fn quotient(&mut self, whole: Id, divisor: f64) -> Id {
        let ratio = self.line(whole, 1.0 / divisor, 0.5 / divisor);
        self.0.unary(Unary::Floor, ratio)
    }

    /// The whole days from the epoch to a time.
    fn day(&mut self, calendar: Calendar, time: Id) -> Id {
        let days = self.line(time, 1.0, ROUNDING - calendar.time(EPOCH));
        self.0.unary(Unary::Floor, days)
    }

    /// The days before a year.
    fn year_start(&mut self, year: Id) -> Id {
        let [fourth, hundredth, kept] = [4.0, 100.0, 400.0].map(|every| self.quotient(year, every));
        let terms = [
            self.line(year, 365.0, 0.0),
            fourth,
            self.line(hundredth, -1.0, 0.0),
            kept,
        ];
        self.sum(&terms)
    }

    /// The days of a year before a month. From March, each five months have 153 days.
    fn month_start(&mut self, number: Id) -> Id {
        let fifths = self.line(number, 153.0, 2.0);
        self.quotient(fifths, 5.0)
    }

    fn month(&mut self, day: Id) -> Month {
        // No year begins two days before its mean place, so this is the year or the next.
        let soon = self.line(day, 1.0, 2.0);
        let guess = self.quotient(soon, 365.2425);
        let begins = self.year_start(guess);
        let is_next = self.0.binary(Binary::Less, day, begins);
        let year = self.0.binary(Binary::Sub, guess, is_next);
        let next_year = self.line(year, 1.0, 1.0);
        let [first, last] = [year, next_year].map(|year| self.year_start(year));

        let day_of_year = self.0.binary(Binary::Sub, day, first);
        let fifths = self.line(day_of_year, 5.0, 2.0);
        let number = self.quotient(fifths, 153.0);
        let next = self.line(number, 1.0, 1.0);
        let [start, end] = [number, next].map(|number| {
            let within = self.month_start(number);
            self.sum(&[first, within])
        });
        let end = self.0.binary(Binary::Min, end, last);
        let days = self.0.binary(Binary::Sub, end, start);
        Month {
            number,
            start,
            days,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_agree_with_the_calendar_for_four_centuries() {
        let (calendar, mut graph) = (
            Calendar::starting("2019-09-30T06:00").unwrap(),
            Graph::new(),
        );
        let time = graph.symbol(0);
        let roots = [
            calendar.days_in_month(&mut graph, time),
            calendar.days_in_quarter(&mut graph, time),
        ];
        for year in 1800..2201 {
            for month in 1..=12 {
                let days = |month| f64::from(jiff::civil::date(year, month, 1).days_in_month());
                let first = (month - 1) / 3 * 3 + 1;
                let expected = [days(month), (first..first + 3).map(days).sum()];
                let start = calendar.time(jiff::civil::date(year, month, 1).into());
                for time in [start, start + days(month) - 1e-3] {
                    assert_eq!(graph.evaluate(&roots, |_| time), expected, "{year}-{month}");
                }
            }
        }
    }
}
