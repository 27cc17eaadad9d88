//! Each of Kepware's properties, and the key of our files that holds it.

mod advanced;
mod assign;
mod connectivity;
mod form;
mod parse;

pub(super) use self::advanced::{ELEMENT, ENABLED, EXPRESSION};
pub(crate) use self::assign::Leniency;
pub(super) use self::assign::assign;
pub(super) use self::form::Form;
use self::form::{type_code, type_of_code};
pub(super) use self::parse::squash;
use crate::project::numbers::Number;
use crate::store::Kind;

pub(super) const DRIVER: &str = "servermain.MULTIPLE_TYPES_DEVICE_DRIVER";
const SIMULATOR: &str = "Simulator";
const UNIVERSAL_DEVICE: &str = "Universal Device";
/// Each driver's name, and whether it is the simulator.
pub(crate) const DRIVERS: [(&str, bool); 2] = [(SIMULATOR, true), (UNIVERSAL_DEVICE, false)];

pub(crate) struct Property {
    pub name: &'static str,
    /// As people know it, and as the tag CSV heads its column.
    pub(super) label: &'static str,
    /// Empty for one that is not stored.
    pub(super) key: &'static str,
    pub(super) form: Form,
    pub(super) is_required: bool,
}

pub(super) const NAME: Property = text("common.ALLTYPES_NAME", "Name", "name").required();
const DESCRIPTION: Property = text("common.ALLTYPES_DESCRIPTION", "Description", "description");

const PROJECT: &[Property] = &[
    DESCRIPTION,
    text("servermain.PROJECT_TITLE", "Title", "title"),
];
const ALIAS: &[Property] = &[text("servermain.ALIAS_MAPPED_TO", "Mapped To", "target").required()];
pub(super) const SCRIPT: &str = "libudcommon.LIBUDCOMMON_PROFILE_JAVASCRIPT";
const PROFILE: &[Property] = &[
    property("libudcommon.LIBUDCOMMON_PROFILE_ID", "ID", "id", Form::Id),
    property(SCRIPT, "Script", "script", Form::Verbatim),
];

impl Property {
    /// Those of one kind of object, in the order in which they are shown and stored.
    pub(crate) fn of(
        kind: Kind,
        is_simulator: bool,
    ) -> impl Iterator<Item = &'static Self> + Clone {
        use connectivity::*;
        let (common, own): (&[Self], &[Self]) = match kind {
            Kind::Project => (PROJECT, &[]),
            Kind::Channel if is_simulator => (CHANNEL, SIMULATOR_CHANNEL),
            Kind::Channel => (CHANNEL, PROFILE_CHANNEL),
            Kind::Device if is_simulator => (DEVICE, SIMULATOR_DEVICE),
            Kind::Device => (DEVICE, PROFILE_DEVICE),
            Kind::Tag => (&[], TAG),
            Kind::Alias => (&[], ALIAS),
            Kind::Profile => (&[], PROFILE),
            Kind::TagGroup | Kind::ProfileLibrary | Kind::AdvancedRoot => (&[], &[]),
            _ => (advanced::COMMON, advanced::own(kind)),
        };
        let identity: &[Self] = match kind {
            Kind::Project => &[],
            _ => &[NAME, DESCRIPTION],
        };
        identity.iter().chain(common).chain(own)
    }

    const fn required(mut self) -> Self {
        self.is_required = true;
        self
    }
}

const fn property(
    name: &'static str,
    label: &'static str,
    key: &'static str,
    form: Form,
) -> Property {
    Property {
        name,
        label,
        key,
        form,
        is_required: false,
    }
}

const fn text(name: &'static str, label: &'static str, key: &'static str) -> Property {
    property(name, label, key, Form::Text)
}

const fn flag(
    name: &'static str,
    label: &'static str,
    key: &'static str,
    default: bool,
) -> Property {
    property(name, label, key, Form::Flag(default))
}

const fn whole(name: &'static str, label: &'static str, number: &'static Number) -> Property {
    property(name, label, number.key, Form::Whole(number))
}
