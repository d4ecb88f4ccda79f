"""Whether a problem can take over a state, which may come from another problem."""

from collections.abc import Sequence

from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem import diagnostics
from iga_wave.problem.layers import LayerPart
from iga_wave.problem.problem import Problem
from iga_wave.running.material_memory import MEDIUM, has_foreign
from iga_wave.running.state import State

_AFRESH = "initial_state(v=state.v, phi=state.phi, u=state.u, t=state.t)"


def check_start(problem: Problem, layers: Sequence[LayerPart], state: State) -> None:
    """Raise or warn if the state does not suit the walls, the `layers` or the materials."""
    if state.v.coefficients[~problem.free].any():
        raise ValueError(
            f"state has flux through a rigid wall of this problem: take that out with {_AFRESH}"
        )

    # A wave may be inside a PML only if it has got there through that very PML.
    knows_layers = state.split is not None
    if state.memory is not None:
        marks = [saved.layers for saved in state.memory]
        energies = [saved.energies for saved in state.memory]
        knows_layers = diagnostics.check_same_layers(problem.space, marks, energies, layers)
    if layers and not knows_layers:
        diagnostics.check_start_outside(state.v, state.phi, problem.own_materials, layers)

    if state.material_memory is not None:
        signatures = [{MEDIUM: terms.times} if terms else {} for terms in problem.relaxations]
        for side, model in problem.own_boundary.wall_models.items():
            signatures[side.patch][side.name] = model.signature
        if problem.space.ranks.any(has_foreign(state.material_memory, signatures)):
            warn_accuracy(
                "state comes from a problem with other walls or another attenuation, and what "
                f"those had stored is dropped. If that is meant, start from {_AFRESH}"
            )
