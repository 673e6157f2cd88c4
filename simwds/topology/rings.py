"""Which sections lie in rings, and which in branches."""

import numpy as np
from scipy import sparse

from simwds.model.network.layout import Layout
from simwds.topology.dominators import dominators
from simwds.topology.supply import ROOT


def ring_and_branch_lengths(layout: Layout) -> tuple[float, float]:
    """In metres. A branch is a bridge of the undirected graph whose sources are joined into one node.

    With a vertex at the middle of each section, a bridge is one whose middle dominates another vertex.
    Closed links, and those that no pipe joins to a source, count as neither.
    """
    sections = layout.sections
    node = np.arange(1, len(sections.nodes) + 1)
    node[layout.sources] = ROOT
    middle = len(node) + 1 + np.arange(len(sections.names))
    ends, middles = node[sections.ends[~sections.closed]].ravel(), middle[~sections.closed].repeat(2)
    joints = sparse.csr_array((np.ones(len(ends)), (ends, middles)), (middle[-1] + 1,) * 2)
    tree = dominators((joints + joints.T).tocsr())
    branch = np.isin(middle, tree.nearest)
    ring = np.isin(middle, tree.order) & ~branch
    return float(sections.length[ring].sum()), float(sections.length[branch].sum())
