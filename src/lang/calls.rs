//! Which functions call which.

use std::sync::Arc;

use super::{Definitions, FuncId};

pub struct CallGraph {
    callees: Vec<Arc<[FuncId]>>,
}

impl CallGraph {
    pub fn new(defs: &Definitions) -> CallGraph {
        let funcs = (0..defs.funcs.len() as u32).map(FuncId);
        CallGraph {
            callees: funcs.map(|func| defs.callees(func).clone()).collect(),
        }
    }

    /// The roots and everything that they can call, callees first.
    pub fn reachable(&self, roots: impl IntoIterator<Item = FuncId>) -> Vec<FuncId> {
        fn visit(graph: &CallGraph, func: FuncId, seen: &mut [bool], order: &mut Vec<FuncId>) {
            if !std::mem::replace(&mut seen[func.0 as usize], true) {
                graph.callees[func.0 as usize]
                    .iter()
                    .for_each(|&callee| visit(graph, callee, seen, order));
                order.push(func);
            }
        }
        let mut seen = vec![false; self.callees.len()];
        let mut order = Vec::new();
        roots
            .into_iter()
            .for_each(|root| visit(self, root, &mut seen, &mut order));
        order
    }

    fn below(&self, func: FuncId) -> Vec<FuncId> {
        self.reachable(self.callees[func.0 as usize].iter().copied())
    }

    pub fn is_recursive(&self, func: FuncId) -> bool {
        self.below(func).contains(&func)
    }

    /// For each function, whether it can call itself.
    pub fn recursive_flags(&self) -> Vec<bool> {
        let mut graph = petgraph::graph::DiGraph::<(), ()>::with_capacity(self.callees.len(), 0);
        let nodes: Vec<_> = self.callees.iter().map(|_| graph.add_node(())).collect();
        let mut flags = vec![false; nodes.len()];
        for (caller, callees) in self.callees.iter().enumerate() {
            for callee in callees.iter().map(|callee| callee.0 as usize) {
                flags[caller] |= callee == caller;
                graph.add_edge(nodes[caller], nodes[callee], ());
            }
        }
        petgraph::algo::TarjanScc::new().run(&graph, |cycle| {
            if cycle.len() > 1 {
                cycle.iter().for_each(|node| flags[node.index()] = true);
            }
        });
        flags
    }

    /// The functions that are mutually recursive with `func`, in order; none if it is not
    /// recursive.
    pub fn cycle(&self, func: FuncId) -> Vec<FuncId> {
        let mut members = self.below(func);
        members.retain(|&member| self.below(member).contains(&func));
        members.sort();
        members
    }
}
