//! Brings one of Kepware's files into a project that may hold things already.

use std::collections::BTreeMap;

use super::backup::{Occasion, back_up};
use super::csv::{self, Contents};
use super::report::Report;
use super::{Notes, Rejection, Shown, decode, read_project};
use crate::project::Profile;
use crate::project::advanced::AdvancedTags;
use crate::store::{Clash, Depth, Draft, Field, Kind, Location, Object, Refusal};
use crate::tag::{check_path, fold_case, same_name};

/// The part of a project that a CSV file stands for.
#[derive(Clone, Default)]
pub(crate) struct Target {
    /// `Channel.Device`. Without one, the advanced tags.
    pub device: Option<String>,
    /// Below that, with dots.
    pub group: Option<String>,
}

/// A file that has been read and checked, but not yet held against the project.
pub(crate) struct Import {
    source: Source,
    notes: Notes,
}

enum Source {
    Project(Object),
    /// With the line of each.
    Rows(Location, Vec<(u32, Object)>),
}

impl Target {
    /// The device, or the root of the advanced tags.
    pub(super) fn top(&self) -> Location {
        let Some(path) = &self.device else {
            return Location::fixed(Kind::AdvancedRoot);
        };
        let mut names = path.split('.');
        let channel = Location::PROJECT.child(Kind::Channel, names.next().unwrap_or_default());
        channel.child(Kind::Device, names.next().unwrap_or_default())
    }

    /// The path below [`Target::top`]. A group may also be given after the device.
    pub(super) fn group(&self) -> String {
        let after_device = self.device.iter().flat_map(|path| path.split('.').skip(2));
        let names = after_device.chain(self.group.iter().flat_map(|path| path.split('.')));
        let names = names.skip_while(|name| name.is_empty() || same_name(name, AdvancedTags::ROOT));
        names.collect::<Vec<_>>().join(".")
    }
}

impl Import {
    /// The format is told by the content. The error continues a sentence about the file.
    pub(crate) fn read(bytes: &[u8], target: &Target) -> Result<Self, String> {
        let mut notes = Notes::default();
        let text = decode(bytes, &mut notes)?;
        let rows = match text.trim_start().as_bytes() {
            [] => return Err("is empty".to_owned()),
            [b'<', ..] => return Err("is XML; open it in Kepware, and save it as JSON".to_owned()),
            [b'{', ..] if target.device.is_some() || target.group.is_some() => {
                return Err("is a whole project, and goes into no device or group; leave out --device and --group".to_owned());
            }
            [b'{', ..] => {
                let (project, mut found) = read_project(&text)?;
                found.corrected.splice(..0, notes.corrected);
                return Ok(Self {
                    source: Source::Project(project),
                    notes: found,
                });
            }
            _ if target
                .device
                .as_ref()
                .is_some_and(|path| !path.contains('.')) =>
            {
                return Err(
                    "needs a channel and a device to go into, like --device Line1.PLC".to_owned(),
                );
            }
            _ => match (csv::read(&text, &mut notes)?, &target.device) {
                (Contents::Tags(rows), Some(_)) | (Contents::Advanced(rows), None) => rows,
                (Contents::Tags(_), None) => {
                    return Err(
                        "holds a device's tags; name the device, like --device Line1.PLC"
                            .to_owned(),
                    );
                }
                (Contents::Advanced(_), Some(_)) => {
                    return Err("holds advanced tags, which are in no device; leave out --device. A tag CSV has the columns Tag Name and Address".to_owned());
                }
            },
        };
        if rows.is_empty() && notes.faulty.is_empty() {
            notes
                .corrected
                .push("the file has headings, but no records".to_owned());
        }
        let (top, group) = (target.top(), target.group());
        if let Some(why) = check_path(&group).err().filter(|_| !group.is_empty()) {
            return Err(format!("cannot go into the group \"{group}\": {why}"));
        }
        let (lines, objects): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let rows = lines
            .into_iter()
            .zip(Object::flatten(objects, &group))
            .collect();
        Ok(Self {
            source: Source::Rows(top, rows),
            notes,
        })
    }

    /// A whole project may set a `base_path`, which a CSV file cannot.
    pub(crate) fn is_project(&self) -> bool {
        matches!(self.source, Source::Project(_))
    }

    /// What is there already is replaced only with [`Clash::Replace`], and after a backup.
    pub(crate) fn apply(self, draft: &mut Draft, clash: Clash) -> Result<Report, Refusal> {
        let mut merge = Merge {
            draft,
            clash,
            report: Report::new(self.notes),
        };
        match self.source {
            Source::Project(project) => merge.project(project)?,
            Source::Rows(top, rows) => merge.objects(&top, rows)?,
        }
        if merge.report.replaced > 0 && !merge.draft.is_rehearsal {
            merge.report.backup = Some(back_up(merge.draft.base, Occasion::BeforeImport)?);
        }
        Ok(merge.report)
    }
}

struct Merge<'a, 'b> {
    draft: &'a mut Draft<'b>,
    clash: Clash,
    report: Report,
}

impl Merge<'_, '_> {
    fn project(&mut self, mut project: Object) -> Result<(), Refusal> {
        self.title_and_description(&project)?;
        // Profiles first, for the channels that name them.
        project.children.sort_by_key(|child| !child.kind.is_fixed());
        let unnumbered =
            |objects: Vec<Object>| objects.into_iter().map(|object| (0, object)).collect();
        for fixed in project
            .children
            .extract_if(.., |child| child.kind.is_fixed())
        {
            self.objects(
                &Location::fixed(fixed.kind),
                unnumbered(Object::flatten(fixed.children, "")),
            )?;
        }
        project
            .children
            .iter()
            .for_each(|channel| self.warn_if_incomplete(channel));
        self.objects(&Location::PROJECT, unnumbered(project.children))
    }

    fn title_and_description(&mut self, project: &Object) -> Result<(), Refusal> {
        let mut keys = self.draft.base.object(&Location::PROJECT, Depth::Own)?.keys;
        for key in ["title", "description"] {
            let old = keys.text(key).unwrap_or_default();
            match project.keys.text(key).filter(|new| *new != old) {
                Some(new) if old.is_empty() || self.clash == Clash::Replace => {
                    self.report.replaced += usize::from(!old.is_empty());
                    keys.set(key, Field::from(new));
                }
                Some(new) => self.report.notes.unsupported.push(format!(
                    "the project's {key} \"{new}\": it has another; replace that with --replace"
                )),
                None => {}
            }
        }
        self.draft.update(&Location::PROJECT, keys).map(drop)
    }

    fn warn_if_incomplete(&mut self, channel: &Object) {
        let Some(reference) = channel.keys.text("profile") else {
            return;
        };
        let (name, corrected) = (channel.name(), &mut self.report.notes.corrected);
        if Profile::find(self.draft.profiles(), reference).is_err() {
            corrected.push(format!("channel \"{name}\": its profile \"{reference}\" is not here; add it, or set the channel's `profile`"));
        }
    }

    /// Adds objects whose line in the file is given, or else 0.
    fn objects(
        &mut self,
        parent: &Location,
        mut objects: Vec<(u32, Object)>,
    ) -> Result<(), Refusal> {
        // A group before what is in it, which would imply it.
        objects.sort_by_key(|(_, object)| match object.kind {
            kind if kind.is_group() => object.name().matches('.').count(),
            _ => usize::MAX,
        });
        let present = Object::flatten(
            self.draft
                .base
                .object(parent, depth_to_compare(parent))?
                .children,
            "",
        );
        let present: foldhash::HashMap<_, _> = present
            .iter()
            .map(|old| (fold_case(old.name()), old))
            .collect();
        let mut seen = foldhash::HashMap::default();
        let (mut labels, mut accepted) = (Vec::new(), Vec::new());
        // Under the running group of the same name, their links would start to write.
        let mut refused_disabled_groups: Vec<String> = Vec::new();
        for (line, object) in objects {
            let label = Label {
                line,
                kind: object.kind,
                name: object.name().to_owned(),
            };
            let old = present.get(&fold_case(object.name()));
            if let Some(first) = seen.insert(fold_case(object.name()), line) {
                self.leave_out(
                    &label,
                    &format!("line {first} has that name too; rename one"),
                );
            } else if old.is_some_and(|old| self.is_same(parent, old, &object)) {
                self.report.unchanged += 1;
            } else if refused_disabled_groups
                .iter()
                .any(|group| fold_case(object.name()).starts_with(group))
            {
                self.leave_out(
                    &label,
                    "its group is disabled in the file and was left out; use --replace",
                );
            } else if old.is_some() && self.clash == Clash::Refuse {
                if object.kind.is_group()
                    && matches!(object.keys.get("enabled"), Some(Field::Flag(false)))
                {
                    refused_disabled_groups.push(fold_case(object.name()) + ".");
                }
                self.leave_out(
                    &label,
                    "it is there already, and differs; replace it with --replace",
                );
            } else {
                let mut counts = BTreeMap::new();
                count_below(&object, &mut counts);
                labels.push((label, counts, old.is_some()));
                accepted.push(object);
            }
        }
        for ((label, below, replaces), added) in labels
            .into_iter()
            .zip(self.draft.add(parent, accepted, self.clash)?)
        {
            match added {
                Ok(()) => self.report.add(label.kind, &label.name, below, replaces),
                Err(refusal) => self.leave_out(&label, &Rejection::from(refusal).to_string()),
            }
        }
        Ok(())
    }

    fn is_same(&self, parent: &Location, old: &Object, new: &Object) -> bool {
        let json = |object| serde_json::to_string(&Shown::as_in_file(object)).ok();
        let whole = (old.kind == Kind::Channel).then(|| {
            self.draft
                .base
                .object(&parent.child(old.kind, old.name()), Depth::All)
        });
        let whole = whole.and_then(Result::ok);
        old.kind == new.kind && json(whole.as_ref().unwrap_or(old)) == json(new)
    }

    fn leave_out(&mut self, Label { line, kind, name }: &Label, why: &str) {
        let line = if *line == 0 {
            String::new()
        } else {
            format!("line {line}: ")
        };
        self.report
            .notes
            .faulty
            .push(format!("{line}{} \"{name}\": {why}", kind.noun()));
    }
}

struct Label {
    line: u32,
    kind: Kind,
    name: String,
}

/// Tags and groups are merged one by one, and a channel as a whole.
fn depth_to_compare(parent: &Location) -> Depth {
    if parent.kind == Kind::Project {
        Depth::Children
    } else {
        Depth::All
    }
}

fn count_below(object: &Object, counts: &mut BTreeMap<Kind, usize>) {
    for child in &object.children {
        *counts.entry(child.kind).or_default() += 1;
        count_below(child, counts);
    }
}
