//! One number, with either decimal mark and any thousands separator.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    pub(super) fn marks(self) -> (char, char) {
        if self == Self::Point {
            ('.', ',')
        } else {
            (',', '.')
        }
    }

    /// The cell's value, if it is a well-formed finite number under this convention.
    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        let (mark, thousands) = self.marks();
        let finite = |text: &str| text.parse::<f64>().ok().filter(|value| value.is_finite());
        if self == Self::Point
            && let Some(value) = finite(cell)
        {
            return Some(value);
        }
        let cell = cell.replace('−', "-");
        let unsigned = cell.strip_prefix(['-', '+']).unwrap_or(&cell);
        let (whole, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, ""));
        let groups: Vec<&str> = whole
            .split([thousands, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'])
            .collect();
        if !is_grouped_well(&groups) {
            return None;
        }
        let point = if unsigned.contains(mark) { "." } else { "" };
        finite(&format!(
            "{}{}{point}{fraction}",
            &cell[..cell.len() - unsigned.len()],
            groups.concat()
        ))
    }
}

/// Groups of three, or in the Indian way of two before a last three.
fn is_grouped_well(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else {
        return true;
    };
    let all_digits = groups
        .iter()
        .all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    let is_even = [3, 2].into_iter().any(|size| {
        (1..=size).contains(&first.len()) && middle.iter().all(|group| group.len() == size)
    });
    all_digits && is_even && !first.starts_with('0') && last.len() == 3
}

/// The one convention under which the cell is a number, if there is just one.
pub(super) fn evidence(cell: &str) -> Option<Decimal> {
    if !cell.contains(['.', ',']) {
        return None;
    }
    match (Decimal::Point.parse(cell), Decimal::Comma.parse(cell)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}
