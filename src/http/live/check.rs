//! `/api/v1/check`: the errors of a profile or an expression that is not yet saved.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde::Deserialize;
use serde_json::{Value, json};
use uuid::Uuid;

use super::input::Body;
use super::reading::{deadline_in, find_tags};
use crate::driver::try_load;
use crate::expression::{Error, Expression, Reference};
use crate::http::auth::Caller;
use crate::http::{ApiError, AppState};
use crate::hub::{Hub, Tag};
use crate::project::advanced::Derived;
use crate::project::{FileLocation, Profile, ScriptLimits};
use crate::security::{Quoted, Role};
use crate::tag::{DataType, Status};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ProfileDraft {
    source: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ExpressionDraft {
    expression: String,
    #[serde(rename = "type")]
    data_type: Option<String>,
}

/// Runs the script's top level and `onProfileLoad`, which can reach no device and no file.
pub(super) async fn profile(
    State(state): State<Arc<AppState>>,
    caller: Caller,
    Body(draft): Body<ProfileDraft>,
) -> Result<Json<Value>, ApiError> {
    caller.require(Role::Admin)?;
    let profile = Profile {
        name: "draft".to_owned(),
        id: Uuid::nil(),
        description: String::new(),
        file: FileLocation::file("draft.js"),
        source: Ok(draft.source.into()),
    };
    let loaded = state.blocking(move || Ok(try_load(&profile, ScriptLimits::default())));
    let error = loaded.await?.err();
    let error = error
        .map(|error| json!({ "line": error.place.line, "column": null, "message": error.message }));
    Ok(Json(json!({ "faults": error.as_slice() })))
}

pub(super) async fn expression(
    State(state): State<Arc<AppState>>,
    caller: Caller,
    Body(draft): Body<ExpressionDraft>,
) -> Result<Json<Value>, ApiError> {
    caller.require(Role::Admin)?;
    let data_type = match &draft.data_type {
        None => Derived::DEFAULT_TYPE,
        Some(name) => DataType::from_name(name).ok_or_else(|| {
            ApiError::bad_request(format!(
                "`type` must be a type like \"Double\", not {}",
                Quoted(name)
            ))
        })?,
    };
    let error = check_expression(&state.backend.hub, &draft.expression, data_type)
        .await
        .err();
    let error = error.map(
        |Error { at, message }| json!({ "line": at.line, "column": at.column, "message": message }),
    );
    Ok(Json(json!({ "faults": error.as_slice() })))
}

async fn check_expression(hub: &Hub, text: &str, result: DataType) -> Result<(), Error> {
    let expression = Expression::parse(text)?;
    let references = expression.references();
    let names: Vec<_> = references
        .iter()
        .map(|reference| &*reference.name)
        .collect();
    let tags = find_tags(hub, &names, deadline_in(None)).await;
    let types = references
        .iter()
        .zip(tags)
        .map(|(reference, tag)| operand_type(reference, tag));
    // An invalid tag has no type to check against, and its error is reported with that tag.
    let types: Option<Vec<_>> = types.collect::<Result<Vec<_>, _>>()?.into_iter().collect();
    types.map_or(Ok(()), |types| expression.check(&types, result))
}

fn operand_type(
    reference: &Reference,
    tag: Result<Tag, Status>,
) -> Result<Option<DataType>, Error> {
    let invalid = |problem: &str| Error {
        at: reference.at,
        message: format!("{} {problem}", Quoted(&reference.name)),
    };
    let tag = tag.map_err(|_| invalid("is not a tag; correct the name, or add that tag first"))?;
    match tag.info().tag_type {
        Some(known) if known.array_len.is_some() => {
            Err(invalid("is an array; name a tag with one value"))
        }
        known => Ok(known.map(|known| known.element)),
    }
}
