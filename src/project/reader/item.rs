//! One TOML value, read as the type that its key wants.

use std::net::{Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::project::error::suggest;
use crate::tag::{DataType, DeclaredType, Value, check_name, check_path};

pub(crate) const MAX_DESCRIPTION_CHARS: usize = 255;

/// Each error continues a sentence that starts with the key's name.
#[derive(Clone, Copy)]
pub(crate) struct Item<'a>(pub(super) &'a DeValue<'a>);

impl<'a> Item<'a> {
    pub(crate) fn text(self) -> Result<&'a str, String> {
        self.0
            .as_str()
            .ok_or_else(|| self.must_be("text in quotes"))
    }

    pub(crate) fn flag(self) -> Result<bool, String> {
        self.0
            .as_bool()
            .ok_or_else(|| self.must_be("true or false, without quotes"))
    }

    pub(crate) fn whole(self, range: RangeInclusive<u32>) -> Result<u32, String> {
        let whole = self.integer().and_then(|whole| u32::try_from(whole).ok());
        whole.filter(|whole| range.contains(whole)).ok_or_else(|| {
            self.must_be(&format!(
                "a whole number from {} to {}",
                range.start(),
                range.end()
            ))
        })
    }

    pub(crate) fn real(self) -> Result<f64, String> {
        let real = match self.0 {
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => self.integer().map(|whole| whole as f64),
        };
        real.filter(|real: &f64| real.is_finite())
            .ok_or_else(|| self.must_be("a number"))
    }

    /// `[low, high]`.
    pub(crate) fn pair(self) -> Result<[f64; 2], String> {
        match self.entries() {
            Ok([low, high]) => Ok([Item(low.get_ref()).real()?, Item(high.get_ref()).real()?]),
            _ => Err("must be two numbers, like [0, 100]".to_owned()),
        }
    }

    /// A number, a Boolean or text, as a tag's value.
    pub(crate) fn scalar(self) -> Result<Value, String> {
        let signed = self
            .integer()
            .and_then(|whole| whole.try_into().ok().map(Value::I64));
        let unsigned = self
            .integer()
            .and_then(|whole| whole.try_into().ok().map(Value::U64));
        (signed.or(unsigned).or(self.real().ok().map(Value::F64)))
            .or(self.0.as_bool().map(Value::Bool))
            .or(self.0.as_str().map(Value::text))
            .ok_or_else(|| self.must_be("a number, true, false or text"))
    }

    /// One of several words, in any letter case.
    pub(crate) fn choice<T: Copy>(self, among: &[(&str, T)]) -> Result<T, String> {
        let word = self.text()?;
        let found = among
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
        found.map(|(_, value)| *value).ok_or_else(|| {
            let fix = suggest(word, among.iter().map(|(name, _)| *name));
            format!("cannot be \"{word}\"; {fix}")
        })
    }

    /// `None` for `Default`.
    pub(in crate::project) fn declared_type(self) -> Result<Option<DeclaredType>, String> {
        let name = self.text()?;
        match DeclaredType::from_name(name) {
            None if !name.trim().eq_ignore_ascii_case("Default") => {
                let fix = suggest(name, DataType::ALL.map(DataType::name));
                Err(format!("cannot be \"{name}\"; {fix}"))
            }
            declared => Ok(declared),
        }
    }

    pub(crate) fn name(self) -> Result<String, String> {
        let name = self.text()?;
        check_name(name).map_err(|why| format!("cannot be \"{name}\": {why}"))?;
        Ok(name.to_owned())
    }

    /// Names joined by dots.
    pub(crate) fn path(self) -> Result<String, String> {
        let path = self.text()?;
        check_path(path).map_err(|why| format!("cannot be \"{path}\": {why}"))?;
        Ok(path.to_owned())
    }

    pub(crate) fn description(self) -> Result<String, String> {
        let text = self.text()?;
        if text.chars().count() > MAX_DESCRIPTION_CHARS {
            return Err(format!(
                "holds at most {MAX_DESCRIPTION_CHARS} characters; shorten it"
            ));
        }
        Ok(text.to_owned())
    }

    /// An address and port to listen on.
    pub(in crate::project) fn socket_address(self) -> Result<SocketAddr, String> {
        let text = self.text()?.trim();
        let local_port = text
            .strip_prefix("localhost:")
            .and_then(|port| port.parse().ok());
        let local = local_port.map(|port| SocketAddr::from((Ipv4Addr::LOCALHOST, port)));
        local.or(text.parse().ok()).ok_or_else(|| {
            self.must_be("an IP address and a port, like \"127.0.0.1:49320\" or \"[::1]:49320\"")
        })
    }

    pub(super) fn entries(self) -> Result<&'a [Spanned<DeValue<'a>>], String> {
        let entries = self
            .0
            .as_array()
            .ok_or_else(|| self.must_be("a list in [brackets]"))?;
        Ok(entries)
    }

    pub(super) fn table(self) -> Result<&'a DeTable<'a>, String> {
        self.0
            .as_table()
            .ok_or_else(|| self.must_be("keys and values in {braces}"))
    }

    fn integer(self) -> Option<i128> {
        let integer = self.0.as_integer()?;
        i128::from_str_radix(integer.as_str(), integer.radix()).ok()
    }

    fn must_be(self, wanted: &str) -> String {
        let found = match self.0 {
            DeValue::String(text) => format!("the text \"{text}\""),
            DeValue::Integer(integer) => integer.to_string(),
            DeValue::Float(float) => float.to_string(),
            DeValue::Boolean(flag) => flag.to_string(),
            DeValue::Datetime(_) => "a date".to_owned(),
            DeValue::Array(_) => "a list".to_owned(),
            DeValue::Table(_) => "a table".to_owned(),
        };
        format!("must be {wanted}, not {found}")
    }
}
