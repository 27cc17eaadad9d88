//! A struct in which each field is a row of the table.

use super::effect::EditEffect;
use super::rows::Rows;
use super::setting::{Setting, SettingGroup};
use crate::project::error::FileLocation;
use crate::project::reader::{Table, read_toml_text};

/// A struct that is declared with [`settings`].
pub(in crate::project) trait Settings: Sized {
    const ROWS: Rows;

    /// A key that `table` lacks is taken from `inherited`, if that is given: a channel's, say.
    /// `None` if a required key is missing or invalid.
    fn inherit(table: &mut Table, inherited: Option<&Self>) -> Option<Self>;

    /// The effects of all the fields that differ.
    fn edit_effect(&self, next: &Self) -> EditEffect;

    fn from_table(table: &mut Table) -> Option<Self> {
        Self::inherit(table, None)
    }

    /// Only for settings that require no key.
    fn defaults() -> Self {
        let nowhere = FileLocation::file("");
        let read = read_toml_text("", &nowhere, &mut Vec::new(), Self::from_table);
        read.flatten().expect("no key is required")
    }
}

/// A row that reads a value of type `T`.
pub(in crate::project) trait Reads<T> {}
impl<T> Reads<T> for Setting<T> {}
impl<T> Reads<T> for SettingGroup<T> {}

/// Tells the compiler a row's type from that of its field.
pub(in crate::project) const fn row_of<T, R: Reads<T>>(row: R) -> R {
    row
}

/// Declares a struct whose fields are `name: Type = row`, where the row is a `Setting` or a
/// `SettingGroup`. No field can then be left out of the reader, the API or the check for a restart.
/// It needs `property::*` in scope.
macro_rules! settings {
    (
        $(#[$meta:meta])*
        $vis:vis struct $name:ident {
            $($(#[$doc:meta])* $field:ident: $type:ty = $row:expr,)*
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq)]
        $vis struct $name {
            $($(#[$doc])* pub $field: $type,)*
        }

        impl Settings for $name {
            const ROWS: Rows =
                Rows(&[$(const { &row_of::<$type, _>($row) }.row(),)*]);

            fn inherit(
                table: &mut $crate::project::Table,
                inherited: Option<&Self>,
            ) -> Option<Self> {
                $(
                    let row = const { &row_of::<$type, _>($row) };
                    let own = row.read(table);
                    let $field = match inherited {
                        Some(inherited) if !row.is_in(table) => Some(Clone::clone(&inherited.$field)),
                        _ => own,
                    };
                )*
                Some(Self { $($field: $field?,)* })
            }

            fn edit_effect(&self, next: &Self) -> EditEffect {
                let mut effect = EditEffect::default();
                $(
                    let row = const { &row_of::<$type, _>($row) };
                    effect = effect | row.effect().when(self.$field != next.$field);
                )*
                effect
            }
        }
    };
}
pub(in crate::project) use settings;
