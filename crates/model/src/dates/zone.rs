//! Time zones, by offset or by name.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

/// Names that mean one offset, in minutes east of Greenwich.
#[rustfmt::skip]
const ABBREVIATIONS: [(&str, i32); 40] = [
    ("Z", 0), ("UT", 0), ("UTC", 0), ("GMT", 0), ("WET", 0), ("WEST", 60), ("WAT", 60),
    ("CET", 60), ("MEZ", 60), ("CEST", 120), ("MESZ", 120), ("EET", 120), ("SAST", 120),
    ("EEST", 180), ("EAT", 180), ("MSK", 180), ("HKT", 480), ("SGT", 480), ("AWST", 480),
    ("JST", 540), ("KST", 540), ("ACST", 570), ("AEST", 600), ("ACDT", 630), ("AEDT", 660),
    ("NZST", 720), ("NZDT", 780), ("ADT", -180), ("EDT", -240), ("EST", -300), ("CDT", -300),
    ("MDT", -360), ("MST", -420), ("PDT", -420), ("PST", -480), ("AKDT", -480), ("AKST", -540),
    ("HST", -600), ("WIB", 420), ("WITA", 480),
];

/// Long names whose summer and winter are not told apart by one word.
const LONG_NAMES: [(&str, &str); 3] = [
    ("Coordinated Universal Time", "UTC"),
    ("Greenwich Mean Time", "GMT"),
    ("British Summer Time", "BST"),
];

/// How a long name for summer time differs from that for winter time.
const SEASONS: [(&str, &str); 3] = [
    (" Daylight", " Standard"),
    (" Summer", " Standard"),
    (" Summer", ""),
];

/// Winter and summer times of which one has several meanings, as `CST` has in Chicago and in China.
/// Beside its partner it has only one.
const PARTNERS: [(&str, &str); 5] = [
    ("CST", "CDT"),
    ("AST", "ADT"),
    ("GMT", "BST"),
    ("GMT", "IST"),
    ("IST", "IDT"),
];

/// The clock that a time was read from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Zone {
    /// Seconds east of Greenwich.
    Offset(i32),
    /// An abbreviation that is unknown or has several meanings; or a long name, which gives no
    /// offset because Windows writes `Eastern Standard Time` all year round.
    Name(String),
}

impl Zone {
    /// The words after a time of day. A long name counts as one.
    pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
        const BREAKS: [char; 5] = [' ', '[', ']', '(', ')'];
        let (before, name, after) = match text.split_once(" Time") {
            Some((head, after)) => {
                let is_named = |c: char| !c.is_ascii_digit() && !"([".contains(c);
                let before = head.trim_end_matches(is_named);
                (before, &text[before.len()..text.len() - after.len()], after)
            }
            None => (text, "", ""),
        };
        let words = before.split(BREAKS).chain([name.trim()]);
        let words = words.chain(after.split(BREAKS));
        words.filter(|word| !word.is_empty())
    }

    /// Reads `+01:00`, `UTC+1`, `CET`, `Europe/Paris` or `Central European Time`, for a clock that
    /// shows `wall`.
    pub(super) fn parse(word: &str, wall: DateTime) -> Option<Self> {
        let rest = ["UTC", "GMT"]
            .iter()
            .find_map(|name| word.strip_prefix(name));
        match rest.unwrap_or(word).split_at_checked(1) {
            Some(("+", size)) => offset(size).map(Self::Offset),
            Some(("-", size)) => offset(size).map(|seconds| Self::Offset(-seconds)),
            _ if word.contains('/') => {
                let zone = TimeZone::get(word).ok()?;
                let zoned = zone.to_ambiguous_zoned_datetime(wall).unambiguous().ok()?;
                Some(Self::Offset(zoned.offset().seconds()))
            }
            _ if word.ends_with(" Time") => match LONG_NAMES.iter().find(|own| own.0 == word) {
                Some((_, short)) => Self::abbreviated(short),
                None => Some(Self::Name(word.to_owned())),
            },
            _ => Self::abbreviated(word),
        }
    }

    fn abbreviated(word: &str) -> Option<Self> {
        let mut known = ABBREVIATIONS.iter();
        if let Some((_, minutes)) = known.find(|(name, _)| name.eq_ignore_ascii_case(word)) {
            return Some(Self::Offset(60 * minutes));
        }
        let is_name = (2..=5).contains(&word.len())
            && word.bytes().all(|letter| letter.is_ascii_uppercase())
            && word.ends_with('T')
            && !["SAT", "OCT", "SEPT"].contains(&word);
        is_name.then(|| Self::Name(word.to_owned()))
    }

    /// The seconds by which this clock is ahead of another, if that is known.
    pub(super) fn ahead_of(&self, other: &Self) -> Option<i32> {
        match (self, other) {
            (Self::Offset(own), Self::Offset(other)) => Some(own - other),
            _ if self == other => Some(0),
            _ if self.is_summer_of(other) => Some(3600),
            _ if other.is_summer_of(self) => Some(-3600),
            _ => None,
        }
    }

    fn is_summer_of(&self, winter: &Self) -> bool {
        if let (Self::Name(own), Self::Name(winter)) = (self, winter)
            && (SEASONS.iter()).any(|words| own.replace(words.0, words.1) == *winter)
        {
            return true;
        }
        let is = |zone: &Self, name: &str| Self::abbreviated(name).as_ref() == Some(zone);
        let mut pairs = PARTNERS.iter();
        pairs.any(|pair| is(winter, pair.0) && is(self, pair.1))
    }
}

/// The seconds in `1`, `01`, `0130` or `01:30`.
fn offset(text: &str) -> Option<i32> {
    let (hours, minutes) = match text.split_once(':') {
        Some(parts) => parts,
        None if text.len() == 4 => text.split_at_checked(2)?,
        None => (text, "0"),
    };
    let (hours, minutes): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
    (hours <= 24 && minutes < 60).then(|| 3600 * i32::from(hours) + 60 * i32::from(minutes))
}
