//! What a cell of an observed column may say: a number, or on which side of a limit that lies.

/// Words for a value under a limit of detection, or for a count that is too small to publish.
const BELOW: &str = "blq,bql,bloq,blloq,blod,bld,bdl,lod,loq,lloq,nd,n.d.,not detected,\
    undetected,undetectable,suppressed,supp,*,**,***";
const ABOVE: &str = "alq,aql,aloq,auloq,uloq,tntc";
const SYMBOLS: [char; 5] = ['*', '†', '‡', '§', '¶'];

/// The side of a limit on which a value lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// `<`
    Below,
    /// `<=`
    AtMost,
    /// `>=`
    AtLeast,
    /// `>`
    Above,
}

/// A filled cell of an observed column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measurement {
    /// `3.2`
    Exact(f64),
    /// `<0.2`; or `BLQ`, which leaves the limit to the model.
    Beyond(Side, Option<f64>),
    /// `1-4`, with both ends.
    Between(f64, f64),
}

impl Measurement {
    /// Reads a cell, given a reader of its numbers.
    pub fn parse(cell: &str, number: impl Fn(&str) -> Option<f64>) -> Option<Self> {
        if let Some(value) = number(cell) {
            return Some(Self::Exact(value));
        }
        Self::beyond(cell, &number).or_else(|| {
            let ends = ["-", "–", " to "]
                .iter()
                .find_map(|sign| cell.split_once(sign))?;
            let (lower, upper) = (number(ends.0.trim())?, number(ends.1.trim())?);
            (lower < upper).then_some(Self::Between(lower, upper))
        })
    }

    /// Reads `<0.2`, `BLQ`, `<LOQ`, `BLQ (<0.2)` and `<LOQ (0.2)`.
    fn beyond(cell: &str, number: &impl Fn(&str) -> Option<f64>) -> Option<Self> {
        let (sign, rest) = sign(cell);
        if let Some(limit) = sign.and_then(|_| number(rest)) {
            return Some(Self::Beyond(sign?, Some(limit)));
        }
        let (word, rest) =
            rest.split_at(rest.find(['(', '<', '>', '≤', '≥']).unwrap_or(rest.len()));
        let word = word.trim();
        let is_in = |words: &str| words.split(',').any(|own| own.eq_ignore_ascii_case(word));
        let side = match sign {
            Some(side) if !word.is_empty() && word.chars().all(char::is_alphabetic) => side,
            None if is_in(BELOW) => Side::Below,
            None if is_in(ABOVE) => Side::Above,
            _ => return None,
        };
        if rest.is_empty() {
            return Some(Self::Beyond(side, None));
        }
        let (sign, limit) = self::sign(rest.trim_matches(['(', ')', ' ']));
        Some(Self::Beyond(sign.unwrap_or(side), Some(number(limit)?)))
    }
}

/// The sign that some text starts with, and the rest of it.
fn sign(text: &str) -> (Option<Side>, &str) {
    let signs = [
        ("<=", Side::AtMost),
        ("≤", Side::AtMost),
        ("<", Side::Below),
        (">=", Side::AtLeast),
        ("≥", Side::AtLeast),
        (">", Side::Above),
    ];
    let strip = |(sign, side)| Some((Some(side), text.strip_prefix::<&str>(sign)?.trim_start()));
    signs.into_iter().find_map(strip).unwrap_or((None, text))
}

/// A label without the symbols that point to footnotes.
pub(crate) fn without_symbols(label: &str) -> &str {
    label.trim_end_matches(SYMBOLS).trim_end()
}

/// A number, a date or a heading without its footnote marks: `24*`, `24¹`, `24 p`, `24 (p)` or
/// `24 [note 1]`.
pub fn without_marks(cell: &str) -> &str {
    const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ";
    if let Some(before) = before_flags(cell) {
        return before;
    }
    let is_plain = |byte: Option<u8>| byte.is_some_and(|byte| byte.is_ascii_alphanumeric());
    if is_plain(cell.bytes().next()) && is_plain(cell.bytes().next_back()) {
        return cell;
    }
    let mut rest = without_symbols(cell.trim_start_matches(SYMBOLS).trim_start());
    let lowered = rest.trim_end_matches(|c| RAISED.contains(c));
    // `10³` is a power.
    if lowered != "10" {
        rest = lowered;
    }
    while let Some(before) = before_bracketed_mark(rest) {
        rest = before.trim_end();
    }
    if rest.is_empty() { cell } else { rest }
}

/// Eurostat puts letters after a number, or after the `:` of a missing one. Its `d` and `s` are left
/// out, since they may be units.
fn before_flags(cell: &str) -> Option<&str> {
    let before = cell.trim_end_matches(['b', 'c', 'e', 'p', 'r', 'u', 'z']);
    let value = before.strip_suffix(' ')?;
    let is_numeric = |c: char| c.is_ascii_digit() || "-., ".contains(c);
    let is_number = value.ends_with(|c: char| c.is_ascii_digit()) && value.chars().all(is_numeric);
    // No flag comes twice, as the `p` of `ppb` does.
    let flags = &cell.as_bytes()[before.len()..];
    let are_flags =
        (1..=3).contains(&flags.len()) && flags.windows(2).all(|pair| pair[0] != pair[1]);
    (are_flags && (is_number || value == ":")).then_some(value)
}

/// A number in round brackets is no mark: it may be an sd, or a percentage.
fn before_bracketed_mark(text: &str) -> Option<&str> {
    let is_letter = |mark: &str| mark.len() == 1 && mark.as_bytes()[0].is_ascii_alphabetic();
    if let Some((before, mark)) = text.strip_suffix(')').and_then(|own| own.rsplit_once('(')) {
        return is_letter(mark).then_some(before);
    }
    let (before, mark) = text.strip_suffix(']')?.rsplit_once('[')?;
    let is_note = mark
        .get(..4)
        .is_some_and(|word| word.eq_ignore_ascii_case("note"));
    (is_letter(mark) || is_note || mark.parse::<u8>().is_ok()).then_some(before)
}
