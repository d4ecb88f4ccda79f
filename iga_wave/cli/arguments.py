"""The options of the command."""

import argparse
from pathlib import Path
from typing import NoReturn

from iga_wave import __version__
from iga_wave.projectors.families import BUILT_IN
from iga_wave.solvers.gauss import ORDERS
from iga_wave.solvers.shifted import SOLVERS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"iga-wave: error: {message} (see {self.prog} --help)\n")


def parser() -> argparse.ArgumentParser:
    """Options of `solve` default to None, so that a resumed run can tell which were given."""
    top = _Parser(prog="iga-wave", description="Energy-conserving waves on NURBS domains.")
    top.add_argument("--version", action="version", version=f"iga-wave {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    solve = commands.add_parser("solve", help="send a pulse through a geometry")
    add = solve.add_argument
    add(
        "geometry",
        nargs="?",
        metavar="GEOMETRY_FILE",
        help="a PetIGA or GeoPDEs file (default: the paper's quarter ring)",
    )
    add("--degree", type=int, help="spline degree (default: 3)")
    add(
        "--elements",
        type=_counts,
        metavar="N[,N,N]",
        help="elements, for all directions or for each (default: to suit the shape)",
    )
    add("--time", type=float, help="final time (default: while the pulse spreads)")
    add("--dt", "--step", type=float, help="time step (default: to suit the mesh)")
    add("--speed", type=float, help="a constant c (default: the paper's c on its ring, else 1)")
    add(
        "--boundary",
        action="append",
        metavar="[SIDE=]KIND",
        help="dirichlet (default), neumann or absorbing, for all sides or for one of "
        "left, right, bottom, top, front, back; may be repeated",
    )
    add("--projector", choices=BUILT_IN, help="(default: interpolation, the paper's)")
    add("--order", type=int, choices=ORDERS, help="order in time (default: 2)")
    add("--solver", choices=SOLVERS, help="(default: auto)")
    add("--tol", type=float, help="tolerance of the iterative solver")
    add("--paraview", action="store_true", default=None, help="write a ParaView series, wave.pvd")
    add("--gif", action="store_true", help="write an animation, wave.gif")
    add("--frames", type=int, help="about how many states those two hold (default: 30)")
    add(
        "--checkpoint-every",
        type=int,
        metavar="STEPS",
        help="save state.npz so often (default: 200)",
    )
    add(
        "--resume",
        action="store_true",
        help="go on from the output folder's state.npz, with its options",
    )

    study = commands.add_parser("study", help="rerun the paper's experiments")
    study.add_argument(
        "name",
        nargs="?",
        metavar="NAME",
        default="paper",
        help="dirichlet, periodic, time or energy, or paper for these four (default); "
        "thick-ring, moments, orders or work; or all",
    )
    study.add_argument("--quick", action="store_true", help="small sizes, to try it out")
    for command in (solve, study):
        command.add_argument(
            "-o",
            "--output",
            type=Path,
            default=Path("iga-wave-output"),
            metavar="FOLDER",
            help="(default: iga-wave-output)",
        )
        command.add_argument("--quiet", action="store_true", help="show no progress bars")
    return top


def _counts(text: str) -> list[int]:
    try:
        return [int(part) for part in text.lower().replace("x", ",").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected integers such as 32 or 48,16, not {text!r}"
        ) from None
