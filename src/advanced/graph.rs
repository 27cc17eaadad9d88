//! Order and cycles in a directed graph.

/// Groups vertices that can reach one another. An edge never leads to an earlier group.
///
/// `edges[vertex]` lists where that vertex leads. This is Kosaraju's algorithm, without recursion,
/// since a chain of tags may be of any length.
pub(super) fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut reversed = vec![Vec::new(); edges.len()];
    for (from, targets) in edges.iter().enumerate() {
        targets.iter().for_each(|to| reversed[*to].push(from));
    }
    let mut seen = vec![false; edges.len()];
    // From the last, so that unrelated vertices keep their order.
    let starts = (0..edges.len()).rev();
    let finished: Vec<_> = starts
        .flat_map(|start| explore(edges, start, &mut seen))
        .collect();

    seen.fill(false);
    let groups = finished
        .into_iter()
        .rev()
        .map(|start| explore(&reversed, start, &mut seen));
    groups.filter(|group| !group.is_empty()).collect()
}

/// The unseen vertices that `start` reaches, each after those that it was the first to reach.
fn explore(edges: &[Vec<usize>], start: usize, seen: &mut [bool]) -> Vec<usize> {
    let (mut finished, mut path) = (Vec::new(), Vec::new());
    if !std::mem::replace(&mut seen[start], true) {
        path.push((start, edges[start].iter()));
    }
    while let Some((vertex, targets)) = path.last_mut() {
        match targets.find(|target| !std::mem::replace(&mut seen[**target], true)) {
            Some(&target) => path.push((target, edges[target].iter())),
            None => {
                finished.push(*vertex);
                path.pop();
            }
        }
    }
    finished
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vertex_between_two_cycles_is_in_neither() {
        let edges = [vec![1], vec![0], vec![0], vec![4], vec![3, 2]];
        let mut groups = components(&edges);
        groups.iter_mut().for_each(|group| group.sort_unstable());
        assert_eq!(groups, [vec![3, 4], vec![2], vec![0, 1]]);
    }

    #[test]
    fn a_long_chain_is_put_in_order() {
        let edges: Vec<_> = (0..100_000_usize)
            .map(|from| Vec::from_iter(from.checked_sub(1)))
            .collect();
        assert!(
            components(&edges)
                .into_iter()
                .flatten()
                .eq((0..100_000).rev())
        );
    }
}
