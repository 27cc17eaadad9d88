//! The XML of a Complex tag, as `docs/complex-update.xsd` describes it.

use std::io;

use quick_xml::Writer;
use quick_xml::events::BytesText;

use crate::hub::Tag;
use crate::tag::{DataType, Sample, Status};

// These three names, their order and their numbering are not confirmed against Kepware.
const DATA_TYPE: &str = "DataType";
const QUALITY: &str = "Quality";
const TIME_STAMP: &str = "TimeStamp";

pub(super) fn update<'a>(items: impl IntoIterator<Item = (&'a Tag, &'a Sample)>) -> String {
    let mut writer = Writer::new(Vec::new());
    let root = writer.create_element("ComplexUpdate");
    // Writing to memory cannot fail, and all that is written is text.
    root.write_inner_content(|writer| {
        items.into_iter().try_for_each(|(tag, sample)| {
            let item = writer.create_element("Item");
            item.write_inner_content(|writer| write_fields(writer, tag, sample))
                .map(drop)
        })
    })
    .ok();
    String::from_utf8(writer.into_inner()).unwrap_or_default()
}

fn write_fields(writer: &mut Writer<Vec<u8>>, tag: &Tag, sample: &Sample) -> io::Result<()> {
    let data_type = tag
        .info()
        .tag_type
        .map_or(0, |known| variant_type(known.element));
    let value = sample.value.as_ref().map(ToString::to_string);
    for (name, attribute, text) in [
        ("Name", None, tag.path()),
        (
            "Value",
            Some((DATA_TYPE, &*data_type.to_string())),
            &value.unwrap_or_default(),
        ),
        (QUALITY, None, &da_quality(sample.status).to_string()),
        (TIME_STAMP, None, &sample.source_time.ticks().to_string()),
    ] {
        let text = text.replace(is_forbidden, "\u{FFFD}");
        let element = writer.create_element(name).with_attributes(attribute);
        element.write_text_content(BytesText::new(&text))?;
    }
    Ok(())
}

/// XML 1.0 cannot hold these, even when they are escaped.
fn is_forbidden(character: char) -> bool {
    matches!(character, '\0'..='\x08' | '\x0B' | '\x0C' | '\x0E'..='\x1F' | '\u{FFFE}' | '\u{FFFF}')
}

/// The number of the type in a Windows VARIANT.
fn variant_type(data_type: DataType) -> u8 {
    match data_type {
        DataType::Short => 2,
        DataType::Long => 3,
        DataType::Float => 4,
        DataType::Double => 5,
        DataType::Date => 7,
        DataType::String => 8,
        DataType::Boolean => 11,
        DataType::Char => 16,
        DataType::Byte => 17,
        DataType::Word | DataType::Bcd => 18,
        DataType::DWord | DataType::Lbcd => 19,
        DataType::LLong => 20,
        DataType::QWord => 21,
    }
}

/// The number of the quality in OPC DA.
fn da_quality(status: Status) -> u8 {
    match status {
        Status::Good => 192,
        Status::Uncertain => 64,
        Status::ConfigurationError | Status::NodeIdUnknown => 4,
        Status::NotConnected => 8,
        Status::DeviceFailure => 12,
        Status::NoCommunication => 24,
        Status::OutOfService => 28,
        Status::WaitingForInitialData => 32,
        _ => 0,
    }
}
