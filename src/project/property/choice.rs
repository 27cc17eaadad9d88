//! Properties whose value is one of a list.

pub(crate) struct ChoiceOption {
    /// As the files spell it.
    pub key: &'static str,
    /// Kepware's name for it.
    pub label: &'static str,
    /// What the console shows.
    pub help: &'static str,
}

/// In the order of Kepware's numbers for them.
pub(crate) type Options = &'static [ChoiceOption];

#[rustfmt::skip]
pub(crate) const ACCESS_OPTIONS: Options = &[
    ChoiceOption { key: "RO", label: "Read Only", help: "Read only" },
    ChoiceOption { key: "R/W", label: "Read/Write", help: "Read and write" },
];

/// An enum that is declared with [`choices`].
pub(in crate::project) trait Choice: Copy + Default + 'static {
    const OPTIONS: Options;
    const BY_KEY: &[(&str, Self)];
    const DEFAULT_INDEX: usize;
}

/// Declares an enum with one row for each option: `Variant = (key, Kepware's name, help)`.
/// It is displayed as its key. It needs `property::*` in scope.
macro_rules! choices {
    (
        $(#[$meta:meta])*
        $vis:vis enum $name:ident (default $default:ident) {
            $($(#[$doc:meta])* $variant:ident = ($key:literal, $label:literal, $help:literal),)*
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $vis enum $name {
            $($(#[$doc])* $variant,)*
        }

        impl Choice for $name {
            const OPTIONS: Options = &[
                $(ChoiceOption { key: $key, label: $label, help: $help },)*
            ];
            const BY_KEY: &[(&str, Self)] = &[$(($key, Self::$variant),)*];
            const DEFAULT_INDEX: usize = Self::$default as usize;
        }

        impl Default for $name {
            fn default() -> Self {
                Self::$default
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self {
                    $(Self::$variant => $key,)*
                })
            }
        }
    };
}
pub(in crate::project) use choices;
