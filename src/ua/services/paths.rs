//! TranslateBrowsePathsToNodeIds.

use opcua::types::{
    BrowseDirection, BrowsePath, BrowsePathResult, BrowsePathTarget, RelativePathElement,
    StatusCode, TranslateBrowsePathsToNodeIdsRequest, TranslateBrowsePathsToNodeIdsResponse,
};

use super::{ServiceCall, ServiceResult};
use crate::tag::same_name;
use crate::ua::space::{AddressSpace, Node, TAG_NAMESPACE};
use crate::ua::transport::ResponseBuilder;

/// References that one request may look at.
const MAX_STEPS: usize = 10_000_000;
const MAX_MATCHES: usize = 16;
/// The remaining index of a target at the end of its path.
const WHOLE_PATH: u32 = u32::MAX;

pub(super) async fn translate(
    call: ServiceCall,
    request: TranslateBrowsePathsToNodeIdsRequest,
) -> ServiceResult<ResponseBuilder> {
    let paths = call.operations(request.browse_paths)?;
    let starts = call
        .resolve(paths.iter().map(|path| &path.starting_node))
        .await;
    Ok(Box::new(move || {
        let mut resolver = PathResolver {
            space: &call.shared.space,
            steps_left: MAX_STEPS,
        };
        let result = |(path, start): (_, ServiceResult<Node>)| {
            let ends = start.and_then(|start| resolver.follow(start, path));
            let target = |end: &Node| BrowsePathTarget {
                target_id: end.id().into(),
                remaining_path_index: WHOLE_PATH,
            };
            BrowsePathResult {
                targets: Some(ends.iter().flatten().map(target).collect()),
                status_code: super::status_of(ends),
            }
        };
        let results = Some(paths.iter().zip(starts).map(result).collect());
        Ok(TranslateBrowsePathsToNodeIdsResponse {
            response_header: call.header(),
            results,
            diagnostic_infos: None,
        }
        .into())
    }))
}

struct PathResolver<'a> {
    space: &'a AddressSpace,
    steps_left: usize,
}

impl PathResolver<'_> {
    fn follow(&mut self, start: Node, path: &BrowsePath) -> ServiceResult<Vec<Node>> {
        let elements = path.relative_path.elements.as_deref().unwrap_or_default();
        if elements.is_empty() {
            return Err(StatusCode::BadNothingToDo);
        }
        if elements
            .iter()
            .any(|element| element.target_name.name.is_empty())
        {
            return Err(StatusCode::BadBrowseNameInvalid);
        }
        elements
            .iter()
            .try_fold(vec![start], |nodes, element| self.step(&nodes, element))
    }

    fn step(&mut self, from: &[Node], element: &RelativePathElement) -> ServiceResult<Vec<Node>> {
        let direction = if element.is_inverse {
            BrowseDirection::Inverse
        } else {
            BrowseDirection::Forward
        };
        let filter = self.space.reference_filter(
            direction,
            &element.reference_type_id,
            element.include_subtypes,
        );
        let filter = filter.map_err(|_| StatusCode::BadNoMatch)?;
        let (namespace, name) = (
            element.target_name.namespace_index,
            element.target_name.name.as_ref(),
        );
        let is_named = |node: &Node| match node.name() {
            (TAG_NAMESPACE, own) => namespace == TAG_NAMESPACE && same_name(own, name),
            own => own == (namespace, name),
        };
        let mut reached: Vec<Node> = Vec::new();
        for reference in from
            .iter()
            .flat_map(|node| self.space.references_towards(node, name))
        {
            self.steps_left = self
                .steps_left
                .checked_sub(1)
                .ok_or(StatusCode::BadQueryTooComplex)?;
            let target = &reference.target;
            if filter.matches(&reference)
                && is_named(target)
                && reached.iter().all(|node| node.id() != target.id())
            {
                reached.push(reference.target);
            }
            if reached.len() > MAX_MATCHES {
                return Err(StatusCode::BadTooManyMatches);
            }
        }
        if reached.is_empty() {
            Err(StatusCode::BadNoMatch)
        } else {
            Ok(reached)
        }
    }
}
