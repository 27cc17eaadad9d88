//! A TOML table, which remembers the keys that were asked for.

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::time::Duration;

use smallvec::SmallVec;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Item, Source};
use crate::project::error::suggest;
use crate::project::{ConfigError, FileLocation};

pub(crate) struct Table<'a> {
    source: Source<'a>,
    /// The keys of the tables that it is in.
    path: &'a [&'static str],
    entries: &'a DeTable<'a>,
    offset: usize,
    known: SmallVec<[&'static str; 16]>,
    error_count: Cell<usize>,
}

impl<'a> Table<'a> {
    pub(super) fn read<T>(
        source: Source<'a>,
        path: &'a [&'static str],
        entries: &'a DeTable<'a>,
        offset: usize,
        read: impl FnOnce(&mut Table) -> T,
    ) -> T {
        let mut table = Self {
            source,
            path,
            entries,
            offset,
            known: SmallVec::new(),
            error_count: Cell::new(0),
        };
        let result = read(&mut table);
        for key in entries.keys() {
            let name: &str = key.get_ref();
            if !table.known.contains(&name) {
                // The search is slow, and of no use for an error that is only counted.
                let known = table.known.iter().copied();
                let fix = suggest(name, known.filter(|_| !source.is_full()));
                let message = format!("unknown key `{name}`; {fix}");
                table.report_at(source.place(key.span().start), name, &message, &message);
            }
        }
        result
    }

    /// Where the table starts.
    pub(crate) fn place(&self) -> FileLocation {
        self.source.place(self.offset)
    }

    /// Where a key's value is, or else where the table starts.
    pub(crate) fn place_of(&self, key: &str) -> FileLocation {
        self.source.place(self.offset_of(key))
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    /// Reports an error at a key.
    pub(crate) fn report(&self, key: &str, message: impl Into<String>) {
        let message = message.into();
        self.report_at(self.place_of(key), key, &message, &message);
    }

    /// As [`Table::report`], where `problem` continues a sentence that starts with the key.
    pub(crate) fn reject(&self, key: &str, problem: impl AsRef<str>) {
        self.reject_at(self.place_of(key), key, problem.as_ref());
    }

    /// How many errors its own keys have had so far.
    pub(crate) fn error_count(&self) -> usize {
        self.error_count.get()
    }

    /// Reports an error that has a place of its own.
    pub(crate) fn add(&self, error: ConfigError) {
        self.source.add(error);
    }

    /// Reads a key's value. The error of `read` continues a sentence that starts with the key.
    pub(crate) fn get<T>(
        &mut self,
        key: &'static str,
        read: impl FnOnce(Item<'a>) -> Result<T, String>,
    ) -> Option<T> {
        let value = self.ask_for(key)?;
        self.convert(key, value, read)
    }

    /// As [`Table::get`], but a missing key is an error, whose fix shows `example`.
    pub(crate) fn require<T>(
        &mut self,
        key: &'static str,
        example: &str,
        read: impl FnOnce(Item<'a>) -> Result<T, String>,
    ) -> Option<T> {
        if !self.has(key) {
            let problem = "is missing; add it";
            let message = format!("`{key}` {problem}, like `{key} = {example}`");
            self.report_at(self.place(), key, &message, problem);
        }
        self.get(key, read)
    }

    /// Reads each entry of a list, and keeps those that are valid.
    pub(crate) fn list<T>(
        &mut self,
        key: &'static str,
        mut read: impl FnMut(Item<'a>) -> Result<T, String>,
    ) -> Option<Vec<T>> {
        let entries = self.get(key, Item::entries)?;
        let valid = entries
            .iter()
            .filter_map(|entry| self.convert(key, entry, &mut read));
        Some(valid.collect())
    }

    pub(crate) fn text(&mut self, key: &'static str) -> Option<String> {
        self.get(key, |item| item.text().map(str::to_owned))
    }

    pub(crate) fn flag(&mut self, key: &'static str) -> Option<bool> {
        self.get(key, Item::flag)
    }

    pub(crate) fn whole(&mut self, key: &'static str, range: RangeInclusive<u32>) -> Option<u32> {
        self.get(key, |item| item.whole(range))
    }

    pub(crate) fn millis(
        &mut self,
        key: &'static str,
        range: RangeInclusive<u32>,
    ) -> Option<Duration> {
        let millis = self.whole(key, range)?;
        Some(Duration::from_millis(millis.into()))
    }

    pub(crate) fn choice<T: Copy>(&mut self, key: &'static str, among: &[(&str, T)]) -> Option<T> {
        self.get(key, |item| item.choice(among))
    }

    /// Reads `[key]` or `key = { … }`.
    pub(crate) fn table<T>(
        &mut self,
        key: &'static str,
        read: impl FnOnce(&mut Table) -> T,
    ) -> Option<T> {
        let entries = self.get(key, Item::table)?;
        let (path, offset) = ([self.path, &[key]].concat(), self.offset_of(key));
        Some(Table::read(self.source, &path, entries, offset, read))
    }

    /// Reads `[[key]]` or `key = [{ … }]`, and keeps the entries that `read` accepts.
    pub(crate) fn tables<T>(
        &mut self,
        key: &'static str,
        mut read: impl FnMut(&mut Table) -> Option<T>,
    ) -> Vec<T> {
        let as_list = |item: Item<'a>| match item.table() {
            Ok(_) => Err(format!(
                "must be a list; write `[[{key}]]`, with double brackets"
            )),
            Err(_) => item.entries(),
        };
        let entries = self.get(key, as_list).unwrap_or_default();
        let path = [self.path, &[key]].concat();
        let mut kept = Vec::new();
        let mut read_entries = |source: Source, entries: &[Spanned<DeValue>]| {
            for entry in entries {
                let offset = entry.span().start;
                match Item(entry.get_ref()).table() {
                    Ok(table) => kept.extend(Table::read(source, &path, table, offset, &mut read)),
                    Err(problem) => self.reject_at(source.place(offset), key, &problem),
                }
            }
        };
        read_entries(self.source, entries);
        if let Some(list) = self.entries.get(key) {
            self.source.read_rest(list.span(), read_entries);
        }
        kept
    }

    fn reject_at(&self, place: FileLocation, key: &str, problem: &str) {
        self.report_at(place, key, &format!("`{key}` {problem}"), problem);
    }

    fn report_at(&self, place: FileLocation, key: &str, message: &str, problem: &str) {
        let key = [self.path, &[key]].concat().join(".");
        self.error_count.update(|count| count + 1);
        self.add(place.error(message).with_key(key, problem));
    }

    fn ask_for(&mut self, key: &'static str) -> Option<&'a Spanned<DeValue<'a>>> {
        self.known.push(key);
        self.entries.get(key)
    }

    fn convert<T>(
        &self,
        key: &str,
        value: &'a Spanned<DeValue<'a>>,
        read: impl FnOnce(Item<'a>) -> Result<T, String>,
    ) -> Option<T> {
        let report =
            |problem: String| self.reject_at(self.source.place(value.span().start), key, &problem);
        read(Item(value.get_ref())).map_err(report).ok()
    }

    fn offset_of(&self, key: &str) -> usize {
        self.entries
            .get(key)
            .map_or(self.offset, |value| value.span().start)
    }
}
