//! Browse and BrowseNext.

use opcua::types::{
    BinaryDecodable, BrowseDirection, BrowseNextRequest, BrowseNextResponse, BrowseResponse,
    BrowseResult, BrowseResultMask, ByteString, NodeId, ReferenceDescription, RequestHeader,
    StatusCode, ViewDescription,
};
use parking_lot::MutexGuard;

use super::{ServiceCall, ServiceResult};
use crate::ua::session::{BrowseCursor, ContinuationPoints};
use crate::ua::space::{AddressSpace, Node, Reference};
use crate::ua::transport::{Enumeration, ResponseBuilder, encoding_context};

const MAX_PAGE_LEN: usize = 10_000;
/// A result without its references is shorter than this, and a response without results than four.
const RESULT_OVERHEAD: usize = 24;
/// References that one request may look at, since a short one can name a large folder many times.
const MAX_STEPS: usize = 5_000_000;

#[derive(BinaryDecodable)]
pub(super) struct BrowseRequest {
    _header: RequestHeader,
    view: ViewDescription,
    requested_max_references_per_node: u32,
    nodes_to_browse: Option<Vec<BrowseDescription>>,
}

#[derive(BinaryDecodable)]
struct BrowseDescription {
    node_id: NodeId,
    browse_direction: Enumeration<BrowseDirection>,
    reference_type_id: NodeId,
    include_subtypes: bool,
    node_class_mask: u32,
    result_mask: u32,
}

pub(super) async fn browse(
    call: ServiceCall,
    request: BrowseRequest,
) -> ServiceResult<ResponseBuilder> {
    if !request.view.view_id.is_null() {
        return Err(StatusCode::BadViewIdUnknown);
    }
    let descriptions = call.operations(request.nodes_to_browse)?;
    let nodes = call
        .resolve(descriptions.iter().map(|description| &description.node_id))
        .await;
    let page_len = match request.requested_max_references_per_node as usize {
        0 => MAX_PAGE_LEN,
        asked => asked.min(MAX_PAGE_LEN),
    };
    Ok(Box::new(move || {
        let mut pager = Pager::new(&call, descriptions.len());
        let first_page = |(description, node): (_, ServiceResult<Node>)| {
            pager.page(node.and_then(|node| cursor(&call, &node, description, page_len)))
        };
        let results = Some(descriptions.iter().zip(nodes).map(first_page).collect());
        Ok(BrowseResponse {
            response_header: call.header(),
            results,
            diagnostic_infos: None,
        }
        .into())
    }))
}

pub(super) fn browse_next(
    call: &ServiceCall,
    request: BrowseNextRequest,
) -> ServiceResult<BrowseNextResponse> {
    let points = call.operations(request.continuation_points)?;
    let mut pager = Pager::new(call, points.len());
    // All are taken first, or a new continuation point could displace one that is yet to be used.
    let cursors: Vec<_> = points
        .iter()
        .map(|point| pager.continuations.take(point))
        .collect();
    let next_page = |cursor: ServiceResult<BrowseCursor>| match request.release_continuation_points
    {
        true => without_references(super::status_of(cursor)),
        false => pager.page(cursor),
    };
    let results = Some(cursors.into_iter().map(next_page).collect());
    Ok(BrowseNextResponse {
        response_header: call.header(),
        results,
        diagnostic_infos: None,
    })
}

fn cursor(
    call: &ServiceCall,
    node: &Node,
    description: &BrowseDescription,
    page_len: usize,
) -> ServiceResult<BrowseCursor> {
    let space = &call.shared.space;
    let direction = description.browse_direction.known();
    Ok(BrowseCursor {
        filter: space.reference_filter(
            direction.unwrap_or(BrowseDirection::Invalid),
            &description.reference_type_id,
            description.include_subtypes,
        )?,
        references: space.references(node).peekable(),
        class_mask: description.node_class_mask,
        result_mask: description.result_mask,
        page_len,
    })
}

/// Fills one response. What does not fit is left for a continuation point.
struct Pager<'a> {
    space: &'a AddressSpace,
    continuations: MutexGuard<'a, ContinuationPoints>,
    max_continuations: usize,
    bytes_left: usize,
    steps_left: usize,
}

impl<'a> Pager<'a> {
    fn new(call: &'a ServiceCall, results: usize) -> Self {
        let mut continuations = call.session.continuations.lock();
        continuations.begin_request();
        Self {
            space: &call.shared.space,
            continuations,
            max_continuations: call.shared.settings.limits.continuation_points,
            bytes_left: call
                .max_response_bytes
                .saturating_sub(RESULT_OVERHEAD * (results + 4)),
            steps_left: MAX_STEPS,
        }
    }

    fn page(&mut self, cursor: ServiceResult<BrowseCursor>) -> BrowseResult {
        let page = cursor.and_then(|mut cursor| {
            let is_first = self.steps_left == MAX_STEPS;
            let references = self.fill(&mut cursor);
            let continuation_point = match cursor.references.peek() {
                None => ByteString::null(),
                // Going on would never get further.
                Some(_) if is_first && references.is_empty() && self.steps_left > 0 => {
                    return Err(StatusCode::BadResponseTooLarge);
                }
                Some(_) => self.continuations.keep(cursor, self.max_continuations)?,
            };
            Ok(BrowseResult {
                status_code: StatusCode::Good,
                continuation_point,
                references: Some(references),
            })
        });
        page.unwrap_or_else(without_references)
    }

    /// Stops at the first reference that is wanted and does not fit.
    fn fill(&mut self, cursor: &mut BrowseCursor) -> Vec<ReferenceDescription> {
        use opcua::types::BinaryEncodable;

        let context = encoding_context();
        let mut page = Vec::new();
        while self.steps_left > 0
            && let Some(reference) = cursor.references.peek()
        {
            self.steps_left -= 1;
            let is_of_class =
                cursor.class_mask == 0 || cursor.class_mask & reference.target.class() as u32 != 0;
            if is_of_class && cursor.filter.matches(reference) {
                let description = describe(self.space, reference, cursor.result_mask);
                match self.bytes_left.checked_sub(description.byte_len(&context)) {
                    Some(left) if page.len() < cursor.page_len => self.bytes_left = left,
                    _ => break,
                }
                page.push(description);
            }
            cursor.references.next();
        }
        page
    }
}

fn describe(space: &AddressSpace, reference: &Reference, mask: u32) -> ReferenceDescription {
    fn part<T: Default>(mask: u32, field: BrowseResultMask, value: impl FnOnce() -> T) -> T {
        if mask & field as u32 == 0 {
            T::default()
        } else {
            value()
        }
    }
    let target = &reference.target;
    let type_definition = || space.type_definition(target).unwrap_or_default().into();
    ReferenceDescription {
        node_id: target.id().into(),
        reference_type_id: part(mask, BrowseResultMask::ReferenceTypeId, || {
            space.reference_type_id(reference)
        }),
        is_forward: part(mask, BrowseResultMask::IsForward, || reference.is_forward),
        node_class: part(mask, BrowseResultMask::NodeClass, || target.class()),
        browse_name: part(mask, BrowseResultMask::BrowseName, || target.browse_name()),
        display_name: part(mask, BrowseResultMask::DisplayName, || {
            target.display_name()
        }),
        type_definition: part(mask, BrowseResultMask::TypeDefinition, type_definition),
    }
}

fn without_references(status_code: StatusCode) -> BrowseResult {
    BrowseResult {
        status_code,
        continuation_point: ByteString::null(),
        references: Some(Vec::new()),
    }
}
