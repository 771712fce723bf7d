//! The text of a date, taken apart.

use jiff::SignedDuration;

const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const MONTHS: &str =
    "january february march april may june july august september october november december";

/// What a word says of the numbers beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Marker {
    Month,
    Quarter,
    Week,
    EpiWeek,
}

/// The part of a date that names the day, the week, the month or the quarter.
#[derive(Default)]
pub(super) struct Words<'a> {
    /// The runs of digits, in order.
    pub(super) numbers: Vec<&'a str>,
    /// The month, if it is named.
    pub(super) month: Option<i8>,
    pub(super) marker: Option<Marker>,
}

impl<'a> Words<'a> {
    /// Adds the words of `text`, unless one has no place in a date.
    pub(super) fn add(&mut self, text: &'a str) -> Option<()> {
        let mut rest = text;
        while let Some(first) = rest.chars().next() {
            let run = |is_part: fn(char) -> bool| rest.find(|c| !is_part(c)).unwrap_or(rest.len());
            let length = if first.is_ascii_digit() {
                let length = run(|c| c.is_ascii_digit());
                self.numbers.push(&rest[..length]);
                length
            } else if first.is_ascii_alphabetic() {
                let length = run(|c| c.is_ascii_alphabetic());
                self.add_word(&rest[..length].to_ascii_lowercase())?;
                length
            } else if first.is_whitespace() || "-–/.,_年月日".contains(first) {
                first.len_utf8()
            } else {
                return None;
            };
            rest = &rest[length..];
        }
        Some(())
    }

    fn add_word(&mut self, word: &str) -> Option<()> {
        let abbreviates = |name: &str| word.len() >= 3 && name.starts_with(word);
        let marker = match word {
            "w" | "wk" | "week" | "cw" | "kw" => Marker::Week,
            "ew" | "epi" | "epiweek" | "epiwk" | "mmwr" => Marker::EpiWeek,
            "q" | "qtr" | "quarter" => Marker::Quarter,
            "m" => Marker::Month,
            "st" | "nd" | "rd" | "th" | "of" | "at" => return Some(()),
            _ if WEEKDAYS.split(' ').any(abbreviates) => return Some(()),
            _ => {
                let month = MONTHS.split(' ').position(abbreviates)? as i8 + 1;
                return self.month.replace(month).is_none().then_some(());
            }
        };
        // In `epi week 49`, the first word says more.
        self.marker = self.marker.max(Some(marker));
        Some(())
    }
}

/// A date's text, around its time of day.
pub(super) struct Parts<'a> {
    pub(super) before: &'a str,
    /// The time since midnight, which may pass a day.
    pub(super) clock: Option<SignedDuration>,
    /// What may hold a zone, or the year.
    pub(super) after: &'a str,
}

impl<'a> Parts<'a> {
    pub(super) fn of(text: &'a str) -> Option<Self> {
        let Some(colon) = text.find(':') else {
            let is_zone = |word: &str| word.starts_with(|c: char| c.is_ascii_uppercase());
            let split = text.rsplit_once(' ').filter(|(_, last)| is_zone(last));
            let (before, after) = split.unwrap_or((text, ""));
            return Some(Self {
                before,
                clock: None,
                after,
            });
        };
        let before = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        let rest = &text[before.len()..];
        let after = rest.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
        let digits = rest[..rest.len() - after.len()].trim_end_matches(',');
        let (is_afternoon, after) = half_of_day(after.trim_start());
        Some(Self {
            before: before.strip_suffix('T').unwrap_or(before),
            clock: Some(clock(digits, is_afternoon)?),
            after,
        })
    }
}

/// Whether the text starts with `pm` or with `am`, if with either; and the rest of it.
fn half_of_day(text: &str) -> (Option<bool>, &str) {
    let (word, rest) = text.split_once(' ').unwrap_or((text, ""));
    match word.to_ascii_lowercase().as_str() {
        "am" | "a.m." => (Some(false), rest),
        "pm" | "p.m." => (Some(true), rest),
        _ => (None, text),
    }
}

fn clock(digits: &str, is_afternoon: Option<bool>) -> Option<SignedDuration> {
    let (hours, rest) = digits.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "0"));
    let (hours, minutes): (u16, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
    let seconds: f64 = seconds.replace(',', ".").parse().ok()?;
    let hours = match is_afternoon {
        None => hours,
        Some(is_afternoon) if (1..=12).contains(&hours) => {
            hours % 12 + 12 * u16::from(is_afternoon)
        }
        Some(_) => return None,
    };
    let whole = SignedDuration::from_mins(60 * i64::from(hours) + i64::from(minutes));
    (minutes < 60 && seconds <= 60.0).then(|| whole + SignedDuration::from_secs_f64(seconds))
}
