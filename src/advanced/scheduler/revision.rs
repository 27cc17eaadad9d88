//! Putting new plans in force without disturbing the machines that go on.

use tokio::sync::oneshot;

use super::{Node, RunQueue, Scheduler};
use crate::advanced::plan::{Plan, PlanState};
use crate::tag::Timestamp;

pub(in crate::advanced) struct Revision {
    pub plans: Vec<Plan>,
    /// Told when they are in force.
    pub done: oneshot::Sender<()>,
}

impl Scheduler {
    /// A round must follow, before the next revision.
    pub(super) fn revise(&mut self, Revision { plans, done }: Revision) -> oneshot::Sender<()> {
        let time = Timestamp::now();
        let old = self.nodes.drain(..).map(|node| (node.instance, node));
        let mut old: foldhash::HashMap<_, _> = old.collect();
        self.feeds.begin_revision();

        // Every node's own feed first, since a link may be used by a node that runs before it.
        for plan in plans {
            let goes_on =
                |node: &Node| node.is_working() && matches!(plan.state, PlanState::Working(_));
            let former = old.remove(&plan.instance);
            let former = former.filter(|node| goes_on(node) || node.is_idle_as(&plan, &self.feeds));
            let shown = match &former {
                Some(node) => self.feeds.latest(node.own_feed).clone(),
                None => plan.first_sample(time),
            };
            let is_changed = former.as_ref().is_none_or(|node| node.tag != plan.tag);
            if is_changed {
                self.unpublished.push((plan.tag.slot(), shown.clone()));
            }
            let own_feed = self.feeds.provide(&plan.tag, shown, is_changed);
            self.nodes.push(Node::new(plan, former, own_feed));
        }
        self.run_queue = RunQueue::with_all(self.nodes.len());
        for (rank, node) in self.nodes.iter_mut().enumerate() {
            node.connect(rank, &mut self.feeds);
        }
        self.feeds.end_revision();

        let instances = self.nodes.iter().map(|node| node.instance);
        self.ranks = instances.zip(0..).collect();
        self.requests
            .withdraw(|instance| !self.ranks.contains_key(&instance));
        self.deferred_reads.find(&self.nodes);
        self.link_loops
            .find(self.nodes.iter().filter_map(Node::mirror));
        done
    }
}
