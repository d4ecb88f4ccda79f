"""A program against the interface of release 0.1.0. It must run unchanged on every later one.

`python program.py FOLDER`, with that release installed, wrote the files of tests/data/released.
"""

import contextlib
import importlib
import inspect
import io
import json
import sys
from pathlib import Path

import numpy as np
from nutils import mesh

import iga_wave as iw
from iga_wave import studies
from iga_wave.adapters import from_nutils, read_geometry, to_nutils
from iga_wave.cli import main
from iga_wave.galerkin import GalerkinWave

MODULES = ("", ".adapters", ".galerkin", ".plots", ".studies")


def c(x, y=0, z=0):
    return 2 + 0.5 * np.sin(2 * x) * np.cos(y) + 0.1 * z


def bump(x, y=1, z=0.5):
    return np.exp(-6 * ((x - 1.1) ** 2 + (y - 1) ** 2 + (z - 0.5) ** 2))


def ring_problem():
    space = iw.DeRham(iw.quarter_ring(1, 2), 3, (8, 12), None, None)
    shake = iw.Dirichlet(iw.TimeDependent(lambda x, y, t: 0.1 * np.sin(2 * t) ** 3))
    sides = {"left": shake, (0, 1): "absorbing", "top,bottom": "neumann"}
    return iw.Wave(space, c, "moments", sides, iw.Separable(bump, iw.ricker(1.0, 1.5)))


def numbers(folder):
    """What the program prints. It also leaves state.npz in the folder."""
    found = {}
    wave = ring_problem()
    run = wave.solve(
        wave.initial_state(None, bump), 1.0, 0.05, 4, "direct", 1e-11, 5, False,
        receivers=[(1.2, 0.9)], outputs=[iw.Checkpoint(folder / "state.npz", 10, {"run": 1})],
    )  # fmt: skip
    found["budget"] = [run.energy[-1], run.put_in[-1], run.absorbed[-1], len(run.states)]
    found["traces"] = [run.traces.phi[-1, 0], run.traces.u[-1, 0], *run.traces.v[-1, 0]]
    found["resumed"] = [wave.solve(run.final, 1.5, 0.05, 4).final.u(1.2, 0.9)]

    for dim, geometry in enumerate((iw.box(2), iw.quarter_ring(), iw.quarter_ring(height=1)), 1):
        for degree in (2, 3):
            wave = iw.Wave(iw.DeRham(geometry, degree, (12, 8, 6)[dim - 1]), c)
            *_, state = wave.steps(wave.initial_state(u0=bump), 0.2, 0.02)
            point = (1.1, 0.9, 0.4)[:dim]
            values = [wave.energy(state), state.phi(*point), state.v.l2_error(0)]
            found[f"paper {dim}D, degree {degree}"] = values

    space = iw.DeRham(
        read_geometry(Path(__file__).parents[1] / "data/igakit/annulus.dat"), 2, (12, 4)
    )
    wave = iw.Wave(space, 1.5)
    found["frequencies"] = list(wave.frequencies(3))
    found["space"] = [*space.elements, *space.periodic, space.vector_size, space.scalar_size]
    names = ("mass", "pressure_mass", "divergence", "theta", "divdiv", "projected_divdiv")
    found["matrices"] = [abs(getattr(wave, name)).sum() for name in names]
    found["projection"] = [space.project_scalar(c).on_grid([[0.3], [0.5]]).item()]
    found["standing"] = [iw.standing_wave(space, c, 1).omega]
    found["projector"] = list(iw.projector_pair(iw.Splines([0, 0.4, 1], 2)).pi(np.sin))

    topo, geom = mesh.rectilinear([np.linspace(0, 2, 7), np.linspace(0, 2, 6)])
    space = iw.DeRham(from_nutils(topo, geom), 2)
    for name, model in (("galerkin", GalerkinWave), ("nutils", iw.Wave)):
        wave = model(space, 1 + geom[0] / 4)
        out = to_nutils(wave.solve(wave.initial_state(u1=bump), 0.3, 0.05).final)
        found[name] = [out.topo.integrate(out.phi**2, degree=4)]
    wave = iw.Wave(space, iw.TimeDependent(lambda x, y, t: 1 + 0.2 * x * t))
    found["changing c"] = [wave.solve(wave.initial_state(phi=bump), 0.3, 0.05).final.phi(1, 1)]

    table = studies.convergence(iw.box(1), c, (8, 16), 0.01, t_end=0.1, methods=[studies.PAPER])
    found["study"] = list(table.column("v_max", studies.PAPER.name))
    flags = "--elements 10,14 --degree 2 --time 0.1 --dt 0.01 --order 4 --solver direct --quiet"
    flags += " --speed 1.5 --boundary left=neumann --projector moments --checkpoint-every 5"
    with contextlib.redirect_stdout(io.StringIO()):
        found["command"] = [main(["solve", *flags.split(), "-o", str(folder / "command")])]
    return {key: [float(x) for x in values] for key, values in found.items()}


def signatures():
    """The arguments of every public function and method, with their kinds."""
    found = {}
    for suffix in MODULES:
        module = importlib.import_module(f"iga_wave{suffix}")
        for name in module.__all__:
            value = getattr(module, name)
            members = (
                inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else []
            )
            for member, f in [("", value), *members]:
                if not member.startswith("_"):
                    found[f"{suffix}.{name}.{member}".strip(".")] = _arguments(f)
    return found


def _arguments(f):
    try:
        parameters = inspect.signature(f).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is p.empty] for p in parameters]


if __name__ == "__main__":
    target = Path(sys.argv[1])
    (target / "numbers.json").write_text(json.dumps(numbers(target), indent=1))
    (target / "signatures.json").write_text(json.dumps(signatures()))
