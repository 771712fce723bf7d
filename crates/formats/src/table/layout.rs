//! What a user may say of how a table is written. All else is detected.

use super::decimal::Decimal;
use encoding_rs::Encoding;
use knotwork_model::{DateFormat, InputError};

/// How a table is written, as far as that is said.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    pub(super) decimal: Option<Decimal>,
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) date_format: Option<DateFormat>,
}

impl Layout {
    /// Sets the decimal mark.
    pub fn set_decimal(&mut self, mark: &str) -> Result<(), InputError> {
        self.decimal = match mark {
            "." => Some(Decimal::Point),
            "," => Some(Decimal::Comma),
            _ => {
                let error = InputError::new(format!("`{mark}` is not a decimal mark"));
                return Err(error.help("write \".\" or \",\""));
            }
        };
        Ok(())
    }

    /// Sets the encoding of text.
    pub fn set_encoding(&mut self, label: &str) -> Result<(), InputError> {
        let Some(encoding) = Encoding::for_label(label.as_bytes()) else {
            let error = InputError::new(format!("`{label}` is not an encoding"));
            return Err(error.help("write one like \"windows-1252\" or \"utf-8\""));
        };
        self.encoding = Some(encoding);
        Ok(())
    }

    /// Sets how dates are written.
    pub fn set_date_format(&mut self, name: &str) -> Result<(), InputError> {
        let Some(format) = DateFormat::named(name) else {
            let help = "write \"day-first\", \"month-first\", \"year-first\", \"iso-week\", \
                        \"epi-week\", \"month\", \"quarter\", \"spreadsheet\", \"number\", or a \
                        pattern like \"%d/%m/%Y\"";
            return Err(InputError::new(format!("`{name}` is not a date_format")).help(help));
        };
        self.date_format = Some(format);
        Ok(())
    }

    /// This layout, with what it leaves open taken from another.
    #[must_use]
    pub fn or(&self, other: &Self) -> Self {
        Self {
            sheet: self.sheet.clone().or_else(|| other.sheet.clone()),
            decimal: self.decimal.or(other.decimal),
            encoding: self.encoding.or(other.encoding),
            date_format: self
                .date_format
                .clone()
                .or_else(|| other.date_format.clone()),
        }
    }
}
