//! Expression text into tokens.

use std::ops::Range;

use crate::SyntaxError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// Without its quotes.
    Date(&'a str),
    Sign(&'static str),
    End,
}

/// Longer signs come first, so that `<=` is never read as `<`.
const SIGNS: &[&str] = &[
    "**", "<=", ">=", "==", "!=", "&&", "||", "+", "-", "*", "/", "^", "<", ">", "!", "(", ")",
    "[", "]", ",",
];

/// What word processors put in place of signs.
const TYPESET_SIGNS: &[(char, &str)] =
    &[('−', "-"), ('×', "*"), ('·', "*"), ('≤', "<="), ('≥', ">=")];

pub(crate) fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// Superscript digits are left out: `x²` must not pass for a name. Combining accents are in.
pub(crate) fn continues_name(c: char) -> bool {
    (c.is_alphanumeric() && !"²³¹⁰⁴⁵⁶⁷⁸⁹".contains(c))
        || c == '_'
        || ('\u{300}'..='\u{36f}').contains(&c)
}

pub(crate) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (token, length) = token(rest, first)
            .map_err(|(message, length)| SyntaxError::new(start..start + length, message))?;
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

/// The token that `rest` starts with, or a complaint; either way with its length.
fn token(rest: &str, first: char) -> Result<(Token<'_>, usize), (String, usize)> {
    if let Some(date) = iso_date(rest) {
        return Ok((Token::Date(date), date.len()));
    }
    if matches!(first, '\'' | '"')
        && let Some((date, _)) = rest[1..].split_once(first)
    {
        return Ok((Token::Date(date), date.len() + 2));
    }
    if first.is_ascii_digit() || first == '.' {
        let text = &rest[..number_length(rest.as_bytes())];
        return match text.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok((Token::Number(value), text.len())),
            _ if text == "." => {
                let message = "a name cannot hold `.`; write `exp(x)`, and not `np.exp(x)`";
                Err((message.to_owned(), 1))
            }
            _ => Err((format!("`{text}` is not a finite number"), text.len())),
        };
    }
    if starts_name(first) {
        let length = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
        return Ok((Token::Name(&rest[..length]), length));
    }
    if let Some(&sign) = SIGNS.iter().find(|sign| rest.starts_with(**sign)) {
        return Ok((
            Token::Sign(if sign == "**" { "^" } else { sign }),
            sign.len(),
        ));
    }
    if let Some(&(_, sign)) = TYPESET_SIGNS.iter().find(|(typeset, _)| *typeset == first) {
        return Ok((Token::Sign(sign), first.len_utf8()));
    }
    let advice = match first {
        '=' => "; equality is written `==`",
        '&' => "; write `&&`",
        '|' => "; write `||`, or `abs(x)`",
        '²' | '³' => "; write a power as `x^2`",
        _ => "",
    };
    Err((
        format!("`{first}` has no meaning in an expression{advice}"),
        first.len_utf8(),
    ))
}

/// Nobody who writes `2020-03-01` means 2016.
fn iso_date(rest: &str) -> Option<&str> {
    let (date, after) = rest.split_at_checked(10)?;
    let is_in_place = |(place, byte): (usize, u8)| match place {
        4 | 7 => byte == b'-',
        _ => byte.is_ascii_digit(),
    };
    let is_date = date.bytes().enumerate().all(is_in_place) && ("1800".."2200").contains(&date);
    (is_date && !after.starts_with(|c| continues_name(c) || c == '.')).then_some(date)
}

fn number_length(bytes: &[u8]) -> usize {
    let mantissa = bytes
        .iter()
        .take_while(|b| b.is_ascii_digit() || **b == b'.')
        .count();
    if !matches!(bytes.get(mantissa), Some(b'e' | b'E')) {
        return mantissa;
    }
    let exponent = mantissa + 1 + usize::from(matches!(bytes.get(mantissa + 1), Some(b'+' | b'-')));
    match bytes[exponent..]
        .iter()
        .take_while(|b| b.is_ascii_digit())
        .count()
    {
        0 => mantissa,
        digits => exponent + digits,
    }
}
