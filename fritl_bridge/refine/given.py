"""Putting the latents of the user's own graph into the weighed graphs."""

from collections.abc import Sequence

import numpy as np

from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.district import District
from fritl_bridge.model.equation import Equation, Model
from fritl_bridge.model.latents.moves import STARTING_CORRELATION
from fritl_bridge.model.latents.proposal import Proposal
from fritl_bridge.model.latents.space import SearchSpace
from fritl_bridge.model.latents.state import settle
from fritl_bridge.model.likelihood.fit import plan_of
from fritl_bridge.model.score import Parents
from fritl_bridge.search.weigh import Weighing


def with_latents(weighing: Weighing, latents: Sequence[Parents]) -> Weighing:
    """Every draw gets them. Their fit here is the start of the final one."""
    draws, score = weighing.draws, weighing.score
    size = len(score.design.data)
    equations = {v: Equation({}) for v in range(size)}
    for v, parents, _ in map(draws.parts.__getitem__, draws.chosen[0]):
        equations[v] = score.fit(v, parents).equation()
    edges = draws.edges(0, size)
    fixed = Constraints(~edges, edges, np.zeros_like(edges))
    space, model = SearchSpace(score.design, fixed, score.penalties), Model(equations)
    for children in latents:
        model = _with_latent(space, model, children)
    district, members = District(model, 0.0), {v for children in latents for v in children}
    parts = [p._replace(district=district) if p.variable in members else p for p in draws.parts]
    return weighing._replace(draws=draws._replace(parts=parts))


def _with_latent(space: SearchSpace, model: Model, children: Parents) -> Model:
    """The best of a few starts. Settling them drops the curves that stood in for the latent."""
    inner = [(a, b) for a, b in model.edges() if a in children and b in children]
    starts = []
    # An edge between two children has taken up their covariance, so hand some back, either way.
    for shears in [{}, *({ends: sign} for ends in inner for sign in (1, -1))]:
        proposal = Proposal(space, model)
        for (a, b), sign in shears.items():
            ratio = proposal.unexplained(b, b) / proposal.unexplained(a, a)
            proposal.shear(a, b, sign * STARTING_CORRELATION * ratio**0.5)
        proposal.confound([*children])
        starts.append(proposal.finish())
    groups = [group for group in starts[0].groups() if group.factors]
    if any(
        space.held[[*group.equations]].any() or not plan_of(group, space.data.shape[1])
        for group in groups
    ):
        return starts[0]
    return max((settle(space, start) for start in starts), key=lambda state: state.score).model
