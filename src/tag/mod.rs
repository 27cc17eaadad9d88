//! Data types, values, status, names and scaling. Depends on nothing else of ours.

mod convert;
mod data_type;
mod name;
mod rate;
mod sample;
mod scaling;
mod timestamp;
mod value;

pub(crate) use convert::Number;
pub(crate) use data_type::{DataType, DeclaredType, TagType};
pub(crate) use name::{check_name, check_path, fold_case, groups_above, hash_name, same_name};
pub(crate) use rate::ScanRate;
pub(crate) use sample::{Sample, Status};
pub(crate) use scaling::{Curve, Scaling};
pub(crate) use timestamp::Timestamp;
pub(crate) use value::Value;
