//! Kepware's data types, by the names that files and profiles use.

use std::fmt;
use std::num::NonZeroU32;

/// The type of a scalar, or of an array's elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum DataType {
    Boolean,
    Char,
    Byte,
    Short,
    Word,
    Long,
    DWord,
    LLong,
    QWord,
    Float,
    Double,
    /// Held as the number that its four digits spell.
    Bcd,
    /// Held as the number that its eight digits spell.
    Lbcd,
    String,
    Date,
}

impl DataType {
    pub(crate) const ALL: [Self; 15] = [
        Self::Boolean,
        Self::Char,
        Self::Byte,
        Self::Short,
        Self::Word,
        Self::Long,
        Self::DWord,
        Self::LLong,
        Self::QWord,
        Self::Float,
        Self::Double,
        Self::Bcd,
        Self::Lbcd,
        Self::String,
        Self::Date,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Boolean => "Boolean",
            Self::Char => "Char",
            Self::Byte => "Byte",
            Self::Short => "Short",
            Self::Word => "Word",
            Self::Long => "Long",
            Self::DWord => "DWord",
            Self::LLong => "LLong",
            Self::QWord => "QWord",
            Self::Float => "Float",
            Self::Double => "Double",
            Self::Bcd => "BCD",
            Self::Lbcd => "LBCD",
            Self::String => "String",
            Self::Date => "Date",
        }
    }

    pub(crate) fn from_name(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|known| known.name().eq_ignore_ascii_case(name))
    }

    /// The lowest and the highest value of a type that holds whole numbers.
    pub(crate) fn integer_range(self) -> Option<(i128, i128)> {
        Some(match self {
            Self::Char => (i8::MIN.into(), i8::MAX.into()),
            Self::Byte => (0, u8::MAX.into()),
            Self::Short => (i16::MIN.into(), i16::MAX.into()),
            Self::Word => (0, u16::MAX.into()),
            Self::Long => (i32::MIN.into(), i32::MAX.into()),
            Self::DWord => (0, u32::MAX.into()),
            Self::LLong => (i64::MIN.into(), i64::MAX.into()),
            Self::QWord => (0, u64::MAX.into()),
            Self::Bcd => (0, 9_999),
            Self::Lbcd => (0, 99_999_999),
            Self::Boolean | Self::Float | Self::Double | Self::String | Self::Date => return None,
        })
    }

    pub(crate) fn is_numeric(self) -> bool {
        !matches!(self, Self::Boolean | Self::String | Self::Date)
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A type as it is named, such as `Word Array`. The driver supplies an array's length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DeclaredType {
    pub element: DataType,
    pub is_array: bool,
}

impl DeclaredType {
    /// Takes `Word`, `Word Array` and `WordArray`, in any letter case.
    pub(crate) fn from_name(name: &str) -> Option<Self> {
        let name = name.trim().to_ascii_lowercase();
        let element = name.strip_suffix("array").map(str::trim_end);
        Some(Self {
            element: DataType::from_name(element.unwrap_or(&name))?,
            is_array: element.is_some(),
        })
    }
}

impl fmt::Display for DeclaredType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let suffix = if self.is_array { " Array" } else { "" };
        write!(f, "{}{suffix}", self.element)
    }
}

/// The type of a validated tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TagType {
    pub element: DataType,
    /// `None` for a scalar.
    pub array_len: Option<NonZeroU32>,
}

impl TagType {
    pub(crate) fn declared(self) -> DeclaredType {
        DeclaredType {
            element: self.element,
            is_array: self.array_len.is_some(),
        }
    }
}

impl From<DataType> for TagType {
    fn from(element: DataType) -> Self {
        Self {
            element,
            array_len: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_printed_type_is_read_back_in_any_case() {
        for element in DataType::ALL {
            for is_array in [false, true] {
                let declared = DeclaredType { element, is_array };
                let name = declared.to_string().to_uppercase();
                assert_eq!(DeclaredType::from_name(&name), Some(declared));
            }
        }
    }

    #[test]
    fn other_names_are_no_type() {
        for name in ["Default", "Array", "", "Word Array Array"] {
            assert_eq!(DeclaredType::from_name(name), None, "{name}");
        }
    }
}
