//! The kinds of object in a project, and which can hold which.

use crate::project::Schema;
use crate::project::advanced::AdvancedKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ObjectKind {
    Project,
    Channel,
    Device,
    TagGroup,
    Tag,
    Alias,
    ProfileLibrary,
    Profile,
    AdvancedRoot,
    AdvancedGroup,
    Advanced(AdvancedKind),
}

impl ObjectKind {
    /// Each kind of advanced tag, and then the group.
    const IN_ADVANCED_GROUP: &[Self] = &{
        let mut kinds = [Self::AdvancedGroup; AdvancedKind::ALL.len() + 1];
        let mut at = 0;
        while at < AdvancedKind::ALL.len() {
            kinds[at] = Self::Advanced(AdvancedKind::ALL[at]);
            at += 1;
        }
        kinds
    };

    pub(crate) fn schema(self, is_simulator: bool) -> Schema {
        match self {
            Self::Project => Schema::Project,
            Self::ProfileLibrary | Self::AdvancedRoot => Schema::FixedFolder,
            Self::Channel => Schema::Channel { is_simulator },
            Self::Device => Schema::Device { is_simulator },
            Self::TagGroup => Schema::TagGroup,
            Self::Tag => Schema::Tag,
            Self::Alias => Schema::Alias,
            Self::Profile => Schema::Profile,
            Self::AdvancedGroup => Schema::AdvancedGroup,
            Self::Advanced(kind) => Schema::Advanced(kind),
        }
    }

    pub(crate) fn children(self) -> &'static [Self] {
        match self {
            Self::Project => &[
                Self::Channel,
                Self::Alias,
                Self::ProfileLibrary,
                Self::AdvancedRoot,
            ],
            Self::Channel => &[Self::Device],
            Self::Device | Self::TagGroup => &[Self::Tag, Self::TagGroup],
            Self::ProfileLibrary => &[Self::Profile],
            Self::AdvancedRoot | Self::AdvancedGroup => Self::IN_ADVANCED_GROUP,
            _ => &[],
        }
    }

    /// There is always exactly one, and it has no name of its own.
    pub(crate) fn is_fixed(self) -> bool {
        matches!(
            self,
            Self::Project | Self::ProfileLibrary | Self::AdvancedRoot
        )
    }

    pub(crate) fn is_group(self) -> bool {
        matches!(self, Self::TagGroup | Self::AdvancedGroup)
    }

    /// An advanced tag, or a group of them.
    pub(crate) fn is_advanced(self) -> bool {
        matches!(self, Self::AdvancedGroup | Self::Advanced(_))
    }

    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Project => "project",
            Self::Channel => "channel",
            Self::Device => "device",
            Self::TagGroup => "tag group",
            Self::Tag => "tag",
            Self::Alias => "alias",
            Self::ProfileLibrary => "profile library",
            Self::Profile => "profile",
            Self::AdvancedRoot | Self::AdvancedGroup => "advanced tag group",
            Self::Advanced(kind) => kind.noun(),
        }
    }

    /// The key under which a file lists objects of this kind.
    pub(super) fn list_key(self) -> &'static str {
        match self {
            Self::Device => "device",
            Self::TagGroup => "groups",
            Self::Tag => "tags",
            Self::Alias => "alias",
            Self::Profile => "profile",
            Self::AdvancedGroup => "group",
            Self::Advanced(kind) => kind.key(),
            Self::Project | Self::Channel | Self::ProfileLibrary | Self::AdvancedRoot => "",
        }
    }

    /// The keys of an object of this kind that hold its children.
    pub(super) fn child_keys(self) -> Vec<&'static str> {
        self.children().iter().map(|kind| kind.list_key()).collect()
    }
}
