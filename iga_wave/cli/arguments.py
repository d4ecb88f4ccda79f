"""The flags of the command, with their help."""

import argparse
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from iga_wave import __version__
from iga_wave.projectors.families import BUILT_IN
from iga_wave.running.gauss import ORDERS, SOLVERS

_METHODS = ("implicit", "explicit")


class _Parser(argparse.ArgumentParser):
    """A flag that is not given is None, False or [], so that a resumed run can tell."""

    def _parse_optional(self, text: str) -> Any:
        """argparse alone takes the point in `--pulse -1,2` for an option."""
        return None if re.match(r"-\.?\d", text) else super()._parse_optional(text)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"iga-wave: error: {message} (see {self.prog} --help)\n")

    def switch(self, flag: str, text: str) -> None:
        self.add_argument(flag, action="store_true", help=text)

    def value(self, flag: str, kind: Callable[[str], Any], form: str, text: str) -> None:
        """Add a flag, or several with spaces between them, for one value of this form."""
        self.add_argument(*flag.split(), type=kind, metavar=form, help=text)

    def repeated(self, flag: str, kind: Callable[[str], Any], form: str, text: str) -> None:
        """Add a flag that collects a list: of its texts, or of all that `kind` lists for them."""
        action, text = "append" if kind is str else "extend", f"{text}; may be repeated"
        self.add_argument(flag, action=action, type=kind, default=[], metavar=form, help=text)


def parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    top = _Parser(prog="iga-wave", description="Energy-conserving waves on NURBS domains.")
    top.add_argument("--version", action="version", version=f"iga-wave {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    for name, add_flags, text in (
        ("solve", _solve_flags, "send a wave through a geometry"),
        ("modes", _modes_flags, "find the frequencies and shapes at which it rings"),
        ("response", _response_flags, "find the steady state at some frequencies"),
        ("study", _study_flags, "rerun the paper's experiments"),
    ):
        command = commands.add_parser(name, help=text)
        add_flags(command)
        command.value("-o --output", Path, "FOLDER", "(default: %(default)s)")
        command.set_defaults(output=Path("iga-wave-output"))
        command.switch("--quiet", "show no progress bars")
    return top


def _domain_flags(command: _Parser) -> None:
    """The flags of the geometry, its mesh and its sides."""
    switch, value, repeated = command.switch, command.value, command.repeated
    command.add_argument(
        "geometry",
        nargs="*",
        metavar="GEOMETRY_FILE",
        help="patches (PetIGA, GeoPDEs, G+Smo XML, .g2), a Gmsh mesh, or a flat drawing (DXF, "
        "STEP, IGES, BREP); several files make one domain (default: the paper's quarter ring)",
    )
    value(
        "--tolerance",
        float,
        "T",
        "join sides that are closer than this fraction of the diagonal (default: 1e-6)",
    )
    repeated("--layer", str, "NAME", "read only this layer of a DXF file")
    command.add_argument(
        "--axisymmetric",
        choices=("x", "y"),
        help="solve in the body that a flat geometry makes about this axis",
    )
    value("--scale", float, "S", "multiply the lengths of a mesh or a drawing, as by 0.001")
    value("--inside", _point, "X,Y", "take a drawing's region round this point")
    repeated("--slit", str, "SIDE", "do not join this side")
    switch(
        "--show-sides",
        "only draw domain.png, with the numbers of the patches and the names of the sides",
    )
    value(
        "--elements",
        _counts,
        "N[,N,N]",
        "elements of each patch, for all directions or for each (default: to suit the shape)",
    )
    value("--size", float, "H", "the physical size of elements, in place of --elements")
    switch("--mpi", "spread the patches over the ranks of mpiexec")
    value(
        "--patches",
        int,
        "N",
        "first cut the geometry into about so many patches, as --mpi needs one for each rank",
    )
    repeated(
        "--boundary",
        str,
        "[SIDE=]KIND",
        "dirichlet (default), neumann, absorbing, impedance:Z, layer:WIDTH, port, inlet (a port "
        "where a wave comes in) or, in a response, piston; for all sides or for some. A side is "
        "left, right, bottom, top, front or back, PATCH:SIDE such as 3:left, or a name from the "
        "file",
    )


def _solve_flags(command: _Parser) -> None:
    _domain_flags(command)
    switch, value = command.switch, command.value
    command.add_argument("--method", choices=_METHODS, help="(default: implicit, the paper's)")
    value("--degree", int, "P", "spline degree (default: 3, or to suit the method and the shape)")
    value(
        "--pulse",
        _point,
        "X[,Y,Z]",
        "the centre of the pulse (default: in the middle, clear of the boundary)",
    )
    value(
        "--source", _point, "X[,Y,Z]", "a point source with a Ricker wavelet, in place of the pulse"
    )
    value("--frequency", float, "F", "the wavelet's peak frequency (default: to suit the mesh)")
    command.repeated(
        "--receiver",
        _points,
        "POINT[:POINT:N]",
        "record at X[,Y,Z], or at N points along a line, to traces.csv and traces.png",
    )
    switch("--wav", "also write traces.wav; t is in seconds")
    value("--time", float, "T", "final time (default: while the pulse spreads)")
    value(
        "--dt --step",
        float,
        "DT",
        "time step, or time between explicit records (default: to suit the mesh)",
    )
    value("--speed", float, "C", "a constant c (default: the paper's c on its ring, else 1)")
    switch("--paraview", "write a ParaView series, wave.pvd")
    switch("--gif", "write an animation, wave.gif")
    value("--frames", int, "N", "about how many states those two hold (default: 30)")
    value(
        "--checkpoint-every",
        int,
        "STEPS",
        "save state.npz so often (default: 200 steps, or 20 explicit records)",
    )
    switch("--resume", "go on from the output folder's state.npz, with its options")

    add = command.add_argument_group("for the implicit method alone").add_argument
    add("--projector", choices=BUILT_IN, help="(default: interpolation, the paper's)")
    add("--order", type=int, choices=ORDERS, help="order in time (default: 2, or 4 with --source)")
    add("--solver", choices=SOLVERS, help="(default: auto)")
    add(
        "--tol",
        type=float,
        help="of the iterative solver (default: 1e-11, or 1e-5 with the default mesh and step)",
    )


def _steady_flags(command: _Parser) -> None:
    """The flags that `modes` and `response` share."""
    _domain_flags(command)
    command.add_argument(
        "--method", choices=_METHODS, help="(default: explicit for solids and with layers)"
    )
    command.value("--degree", int, "P", "spline degree (default: 4)")
    for flag, text in ("--speed", "c (default: 1)"), ("--density", "ρ, with which u is a pressure"):
        command.repeated(flag, str, "[NAME=]VALUE", f"{text}, everywhere or in a named subdomain")
    command.value("--damping", float, "GAMMA", "γ, which adds γ u_t")


def _modes_flags(command: _Parser) -> None:
    _steady_flags(command)
    command.value("-n --count", int, "N", "how many modes (default: %(default)s)")
    command.set_defaults(count=6)
    command.value(
        "--frequency", float, "F", "find those nearest to this, in cycles (default: the lowest)"
    )
    command.switch("--paraview", "write the shapes as a ParaView series, modes.pvd")


def _response_flags(command: _Parser) -> None:
    _steady_flags(command)
    add = command.repeated
    add(
        "--frequencies",
        _frequencies,
        "LOW:HIGH:N",
        "N frequencies in cycles, or a list such as 125,250,500",
    )
    add("--source", _points, "X[,Y,Z]", "a point source of strength 1")
    add("--receiver", _points, "POINT[:POINT:N]", "give u at X[,Y,Z], or at N points along a line")


def _study_flags(command: _Parser) -> None:
    command.add_argument(
        "name",
        nargs="?",
        metavar="NAME",
        default="paper",
        help="dirichlet, periodic, time or energy, or paper for these four (default); "
        "thick-ring, moments, orders or work; or all",
    )
    command.switch("--quick", "small sizes, to try it out")


@contextmanager
def _expecting(form: str, text: str) -> Iterator[None]:
    """Blame a `ValueError` on the text of a flag."""
    try:
        yield
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected {form}, not {text!r}") from None


def _counts(text: str) -> list[int]:
    with _expecting("integers such as 32 or 48,16", text):
        return [int(part) for part in re.split("[,xX]", text)]


def _frequencies(text: str) -> list[float]:
    with _expecting("two ends and a count such as 20:2000:100, or a list", text):
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        low, high, count = text.split(":")
        return list(np.linspace(float(low), float(high), int(count)).tolist())


def _point(text: str) -> list[float]:
    with _expecting("a point such as 1.5,0", text):
        return [float(part) for part in text.split(",")]


def _points(text: str) -> list[list[float]]:
    if ":" not in text:
        return [_point(text)]
    with _expecting("two ends and a count of 2 or more, such as 0,1:2,1:20", text):
        start, end, count = text.split(":")
        if int(count) < 2 or start.count(",") != end.count(","):
            raise ValueError
        return list(np.linspace(_point(start), _point(end), int(count)).tolist())
