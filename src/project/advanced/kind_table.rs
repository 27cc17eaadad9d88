//! The macro that turns the table of kinds into types.

/// Declares `AdvancedKind`, which names a kind, and `KindSettings`, which holds its settings too.
macro_rules! kinds {
    ($(
        $name:ident($settings:ty) {
            key: $key:literal,
            help: $help:literal,
            rows: [$($row:expr),*],
            read: $read:expr,
            data_type: $data_type:expr,
        }
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum AdvancedKind {
            $($name,)*
        }

        /// What an advanced tag is, and the settings that only its kind has.
        #[derive(Clone, Debug, PartialEq)]
        pub(crate) enum KindSettings {
            $($name($settings),)*
        }

        impl AdvancedKind {
            pub(crate) const ALL: &[Self] = &[$(Self::$name,)*];

            /// Like `Average`.
            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$name => stringify!($name),)* }
            }

            /// Like `Average tag`.
            pub(crate) fn noun(self) -> &'static str {
                match self { $(Self::$name => concat!(stringify!($name), " tag"),)* }
            }

            /// The name of its `[[table]]`.
            pub(crate) fn key(self) -> &'static str {
                match self { $(Self::$name => $key,)* }
            }

            /// Its name in the Configuration API's routes and in a project's JSON.
            pub(crate) fn collection(self) -> &'static str {
                match self { $(Self::$name => concat!($key, "_tags"),)* }
            }

            pub(crate) fn help(self) -> &'static str {
                match self { $(Self::$name => $help,)* }
            }

            pub(in crate::project) fn rows(self) -> Rows {
                match self {
                    $(Self::$name => const { Rows(&[COMMON_ROWS.row(), $($row.row(),)*]) },)*
                }
            }

            pub(super) fn read(self, table: &mut Table) -> Option<KindSettings> {
                match self {
                    $(Self::$name => $read(table).map(|settings| KindSettings::$name(settings.into())),)*
                }
            }
        }

        impl KindSettings {
            /// The type of the advanced tag's own value.
            pub(crate) fn data_type(&self) -> DataType {
                match self {
                    $(Self::$name(settings) => {
                        let data_type: fn(&$settings) -> DataType = $data_type;
                        data_type(settings)
                    })*
                }
            }
        }
    };
}
pub(super) use kinds;
