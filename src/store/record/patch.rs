//! Writes what differs between two records into the text of the first, and leaves the rest alone.

use toml_edit::visit_mut::VisitMut;
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, TableLike};
use toml_edit::{TomlError, Value};

use super::rows::{lay_out, text_of};
use super::{Field, Record};
use crate::project::Outline;

/// `old` is what `text` reads as.
pub(in crate::store) fn patch(text: &str, old: &Record, new: &Record) -> Result<String, TomlError> {
    let mut document: DocumentMut = parse(text)?;
    let mut patcher = Patcher {
        closing: text_of(Some(document.trailing())).to_owned(),
        detached_comments: Vec::new(),
    };
    patcher.table(document.as_item_mut(), old, new, true)?;
    patcher.detached_comments.sort();
    reattach_comments(document.as_table_mut(), &mut patcher.detached_comments);
    let remaining: String = patcher
        .detached_comments
        .into_iter()
        .map(|(_, text)| text)
        .collect();
    document.set_trailing(remaining + &patcher.closing);
    let patched = document.to_string();
    drop(document);
    Ok(if text.contains("\r\n") {
        patched.replace("\r\n", "\n").replace('\n', "\r\n")
    } else {
        patched
    })
}

/// The rows of a long list stay text, in the place of the spaces that end the list.
fn parse(text: &str) -> Result<DocumentMut, TomlError> {
    struct Restorer<'a>(Outline<'a>, String);

    impl VisitMut for Restorer<'_> {
        fn visit_array_mut(&mut self, list: &mut Array) {
            let index = text_of(Some(list.trailing())).strip_prefix(&self.1);
            let index = index.and_then(|index| index.trim().parse().ok());
            if let Some(rows) = index.and_then(|index| self.0.cut_text(index)) {
                list.set_trailing(rows);
            }
        }
    }

    let (outline, mark) = (Outline::of(text), format!("#{} ", uuid::Uuid::new_v4()));
    let marked = outline.with_marks(|index| format!("{mark}{index}\n"));
    let mut document = marked.parse()?;
    Restorer(outline, mark).visit_document_mut(&mut document);
    Ok(document)
}

struct Patcher {
    /// The comments that end the file. A new section goes after them.
    closing: String,
    /// Comments that stood apart above a removed section, and that section's position.
    detached_comments: Vec<(isize, String)>,
}

impl Patcher {
    fn table(
        &mut self,
        item: &mut Item,
        old: &Record,
        new: &Record,
        is_root: bool,
    ) -> Result<(), TomlError> {
        let closing_space = item.as_inline_table_mut().and_then(take_closing_space);
        let Some(table) = item.as_table_like_mut() else {
            return Ok(());
        };
        for (key, _) in old.fields().filter(|(key, _)| new.get(key).is_none()) {
            if let Some(Item::ArrayOfTables(sections)) = table.remove(key) {
                sections
                    .iter()
                    .for_each(|section| self.keep_detached_comments(section));
            }
        }
        for (key, field) in new.fields() {
            match (table.get_mut(key), old.get(key)) {
                (Some(_), Some(before)) if before == field => {}
                (Some(item), Some(before)) => self.change(item, before, field, is_root)?,
                _ => self.add(table, key, field, is_root)?,
            }
        }
        let last = item.as_inline_table_mut().and_then(last_value);
        if let Some((last, space)) = last.zip(closing_space) {
            last.decor_mut().set_suffix(space);
        }
        Ok(())
    }

    fn change(
        &mut self,
        item: &mut Item,
        old: &Field,
        new: &Field,
        in_root: bool,
    ) -> Result<(), TomlError> {
        match (item, old, new) {
            (item, Field::Table(old), Field::Table(new)) => self.table(item, old, new, false)?,
            (Item::ArrayOfTables(sections), Field::List(old), Field::List(new)) => {
                self.sections(sections, old, new, in_root)?;
            }
            (Item::Value(Value::Array(rows)), Field::List(old), Field::List(new))
                if holds_tables(old) || holds_tables(new) =>
            {
                self.rows(rows, old, new)?;
            }
            (item, _, new) => {
                let mut value: Value = new.to_string().parse()?;
                *value.decor_mut() = item
                    .as_value()
                    .map(Value::decor)
                    .cloned()
                    .unwrap_or_default();
                *item = Item::Value(value);
            }
        }
        Ok(())
    }

    fn add(
        &mut self,
        table: &mut dyn TableLike,
        key: &str,
        field: &Field,
        in_root: bool,
    ) -> Result<(), TomlError> {
        let item = match field {
            Field::List(list) if list.is_empty() => return Ok(()),
            Field::List(list) if holds_tables(list) && in_root => {
                let mut sections = ArrayOfTables::new();
                self.sections(&mut sections, &[], list, true)?;
                Item::ArrayOfTables(sections)
            }
            Field::List(list) if holds_tables(list) => {
                let mut rows = Array::new();
                self.rows(&mut rows, &[], list)?;
                rows.into()
            }
            _ => {
                let mut value: Value = field.to_string().parse()?;
                value.decor_mut().clear();
                add_above_tags(table, key, value);
                return Ok(());
            }
        };
        table.insert(key, item);
        Ok(())
    }

    fn rows(&mut self, rows: &mut Array, old: &[Field], new: &[Field]) -> Result<(), TomlError> {
        lay_out(rows, old, new, |row, old, new| {
            self.table(row, old, new, false)
        })
    }

    /// Changes `[[sections]]`. Those that stay keep their place in the file.
    fn sections(
        &mut self,
        sections: &mut ArrayOfTables,
        old: &[Field],
        new: &[Field],
        in_root: bool,
    ) -> Result<(), TomlError> {
        let mut unclaimed: Vec<_> = std::mem::take(sections).into_iter().map(Some).collect();
        for record in new.iter().filter_map(Field::as_table) {
            let claim = |at: usize| unclaimed.get_mut(at)?.take().zip(old.get(at)?.as_table());
            let blank = Record::default();
            let claimed = record.origin().and_then(claim);
            let (section, before) = claimed.unwrap_or_else(|| (self.new_section(in_root), &blank));
            let mut section = Item::Table(section);
            self.table(&mut section, before, record, false)?;
            sections.extend(section.into_table());
        }
        unclaimed
            .iter()
            .flatten()
            .for_each(|gone| self.keep_detached_comments(gone));
        Ok(())
    }

    fn new_section(&mut self, in_root: bool) -> Table {
        let mut section = Table::new();
        if in_root {
            section.set_position(Some(isize::MAX));
            let above = std::mem::take(&mut self.closing);
            if !above.trim().is_empty() {
                let above = format!("{}\n\n", above.trim_end());
                section.decor_mut().set_prefix(above);
            }
        }
        section
    }

    /// A comment directly above a section goes with it. One that a blank line sets apart stays.
    fn keep_detached_comments(&mut self, section: &Table) {
        let above = text_of(section.decor().prefix()).replace('\r', "");
        if let Some((apart, _)) = above
            .rsplit_once("\n\n")
            .filter(|(text, _)| text.contains('#'))
        {
            let position = section.position().unwrap_or_default();
            self.detached_comments
                .push((position, format!("{apart}\n")));
        }
    }
}

/// Puts each detached comment above the section that now follows it.
fn reattach_comments(root: &mut Table, detached_comments: &mut Vec<(isize, String)>) {
    let lists = root
        .iter_mut()
        .filter_map(|(_, item)| item.as_array_of_tables_mut());
    let mut sections: Vec<_> = lists.flat_map(ArrayOfTables::iter_mut).collect();
    sections.sort_by_key(|section| section.position());
    for section in sections {
        let count = detached_comments.partition_point(|(at, _)| Some(*at) < section.position());
        if count > 0 {
            let moved: String = detached_comments
                .drain(..count)
                .map(|(_, text)| text)
                .collect();
            let own = section.decor().prefix().and_then(|own| own.as_str());
            let above = moved + own.unwrap_or("\n");
            section.decor_mut().set_prefix(above);
        }
    }
}

/// A setting below a thousand tags would be overlooked.
fn add_above_tags(table: &mut dyn TableLike, key: &str, value: Value) {
    let last = table.iter().last();
    let ends_in_tags = last.is_some_and(|(key, item)| key == "tags" && item.is_array());
    let tags_key = table.key("tags").filter(|_| ends_in_tags).cloned();
    let tags = tags_key.and_then(|key| Some((key, table.remove("tags")?)));
    table.insert(key, Item::Value(value));
    if let Some((key, tags)) = tags {
        table.entry_format(&key).or_insert(tags);
    }
}

/// The space before `}` belongs to the last value, which may not stay the last.
fn take_closing_space(table: &mut InlineTable) -> Option<String> {
    let decor = last_value(table)?.decor_mut();
    let space = text_of(decor.suffix()).to_owned();
    decor.set_suffix("");
    Some(space)
}

fn last_value(table: &mut InlineTable) -> Option<&mut Value> {
    table.iter_mut().last().map(|(_, value)| value)
}

fn holds_tables(list: &[Field]) -> bool {
    matches!(list.first(), Some(Field::Table(_)))
}
