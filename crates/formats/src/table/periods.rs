//! What bare numbers in a date stand for: `2020 3` may be a month, a week, a quarter or a day.

use knotwork_model::{DateFormat, Unit};

use super::kinds::any_number;

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Year,
    Quarter,
    Month,
    Week,
    Day,
}

/// What headings call each part: stems that count inside a word, as in `Meldewoche`, and words that
/// count only alone. A joined time with any other heading must have a `date_format`.
const WORDS: [(Part, &str, &str); 5] = [
    (
        Part::Year,
        "year jahr jaar",
        "y yr yy yyyy année annee año ano anno år",
    ),
    (Part::Quarter, "quart qtr trimest", "q"),
    (
        Part::Month,
        "month monat maand månad",
        "m mm mo mon mois mes mês mese",
    ),
    (
        Part::Week,
        "week wk woche kw semaine semana settimana vecka uke",
        "w se ew",
    ),
    (Part::Day, "day", "d dd tag jour día dia giorno dag"),
];

/// What bare numbers may be, each with the `date_format` that says so.
const MEANINGS: [(&str, &str); 10] = [
    ("an ISO week", "iso-week"),
    ("an epidemiological week", "epi-week"),
    ("a month", "month"),
    ("a quarter", "quarter"),
    ("a day of the year", "%Y %j"),
    ("a day of an ISO week", "%G %V %u"),
    ("a year, month and day", "%Y %m %d"),
    ("a year, day and month", "%Y %d %m"),
    ("a day, month and year", "%d %m %Y"),
    ("a month, day and year", "%m %d %Y"),
];

/// The parts of a date that a heading names.
fn parts_in(heading: &str) -> Vec<Part> {
    let heading = heading.to_lowercase();
    let own: Vec<&str> = heading.split(|c: char| !c.is_alphabetic()).collect();
    // R's days of the week and of the year.
    if ["wday", "yday"].iter().any(|word| own.contains(word)) {
        return Vec::new();
    }
    let named = WORDS.iter().filter(|(_, stems, words)| {
        stems.split(' ').any(|stem| heading.contains(stem))
            || words.split(' ').any(|word| own.contains(&word))
    });
    named.map(|(part, ..)| *part).collect()
}

/// The format of numbers from columns with these headings, if the headings leave no doubt.
pub(super) fn format_of_joined<'a>(headings: impl Iterator<Item = &'a str>) -> Option<DateFormat> {
    use Part::{Day, Month, Year};
    let only = |heading| match parts_in(heading)[..] {
        [part] => Some(part),
        _ => None,
    };
    Some(match headings.map(only).collect::<Option<Vec<_>>>()?[..] {
        [Year, Month] | [Month, Year] => DateFormat::Month,
        [Year, Month, Day] => DateFormat::YearFirst,
        [Day, Month, Year] => DateFormat::DayFirst,
        [Month, Day, Year] => DateFormat::MonthFirst,
        _ => return None,
    })
}

/// Whether cells such as `2020-03`, which are months by custom, may be something else here: because
/// the heading says so, or because single digits go on from year to year and never pass 4.
pub(super) fn may_not_be_months<'a>(
    heading: &str,
    cells: impl Iterator<Item = &'a str> + Clone,
    has_several_years: bool,
) -> bool {
    let parts = parts_in(heading);
    let says = |part| parts.contains(&part);
    let counts_on = has_several_years && cells.clone().all(|cell| cell.len() == "2020-1".len());
    let is_quarter = |cell| DateFormat::Quarter.unit_of(cell) == Some(Unit::Quarter);
    let suggests_quarters = says(Part::Quarter) || (counts_on && !says(Part::Month));
    says(Part::Week) || (suggests_quarters && cells.clone().all(is_quarter))
}

/// What all of these cells may be, each with the `date_format` that says so.
pub(super) fn meanings<'a>(
    cells: impl Iterator<Item = &'a str> + Clone,
) -> Vec<(&'static str, &'static str)> {
    let fits = |(_, name): &(&str, &str)| {
        let Some(format) = DateFormat::named(name) else {
            return false;
        };
        cells
            .clone()
            .all(|cell| match (&format, format.unit_of(cell)) {
                (_, None) => false,
                // A pattern also takes numbers that run together, and a year of any length.
                (DateFormat::Pattern(_), _) => {
                    let count = cell.split(' ').count();
                    count == name.split(' ').count() && (count > 2 || cell.find(' ') == Some(4))
                }
                (_, unit) => unit != Some(Unit::Day),
            })
    };
    let mut found = Vec::from_iter(MEANINGS.into_iter().filter(fits));
    if cells.clone().all(|cell| any_number(cell).is_some()) {
        found.push(("a plain number", "number"));
    }
    found
}

/// Whether there are several, and each is a year with the end of the next, as `2010-11` is.
pub(super) fn are_seasons<'a>(mut cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_season = |cell: &str| {
        let years = cell
            .split_once(['-', '/'])
            .filter(|(_, next)| next.len() == 2);
        let years = years.map(|(first, next)| (first.parse::<u32>(), next.parse::<u32>()));
        matches!(years, Some((Ok(first @ 1000..10_000), Ok(next))) if (first + 1) % 100 == next)
    };
    let first = cells.clone().next();
    cells.clone().all(is_season) && cells.any(|cell| Some(cell) != first)
}

/// Whether numbers such as `2020.9` and `2020.10` are a year and a count within it. As decimals,
/// the second would come first.
pub(super) fn are_dotted<'a>(heading: &str, mut cells: impl Iterator<Item = &'a str>) -> bool {
    let names_part = parts_in(heading)
        .iter()
        .any(|part| [Part::Week, Part::Month].contains(part));
    names_part
        && cells
            .all(|cell| cell.find('.') == Some(4) && DateFormat::EpiWeek.unit_of(cell).is_some())
}
