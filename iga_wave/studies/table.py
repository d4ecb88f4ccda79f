"""The results of a study."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from iga_wave.guards import checks
from iga_wave.output.atomic import write_table
from iga_wave.plots import plot_convergence
from iga_wave.running.run import Run
from iga_wave.running.state import State

COLOURS = {
    "quasi-interpolant": "C0",
    "Galerkin": "C1",
    "moments": "C2",
    "moments, order 2": "C2",
    "moments, order 4": "C4",
    "moments, order 6": "C9",
    "Galerkin, order 4": "C5",
    "explicit": "C3",
}
"""Each method's colour in every picture."""

_LABELS = {
    "v_max": r"$\|v - v_h\|_{\infty,2}$",
    "phi_max": r"$\|\phi - \phi_h\|_{\infty,2}$",
    "v_l2": r"$\|v - v_h\|_{2,2}$",
    "phi_l2": r"$\|\phi - \phi_h\|_{2,2}$",
}


@dataclass(repr=False)
class Table:
    """One row per run. Tables add up, and print aligned.

    Attributes:
        rows: Dictionaries with the same keys.
        ends: For convergence studies, the first and last states of each method's last run.
        runs: For energy studies, the runs by name.

    Example:
        >>> from iga_wave.studies import PAPER, convergence
        >>> table = convergence(iw.box(1), 1.0, (8, 16), 0.01, t_end=0.1, methods=[PAPER])
        >>> len(table.column("v_max"))
        2
    """

    rows: list[dict[str, Any]] = field(default_factory=list)
    ends: dict[str, tuple[State, State]] = field(default_factory=dict)
    runs: dict[str, Run] = field(default_factory=dict)

    def __add__(self, other: "Table") -> "Table":
        return Table(self.rows + other.rows, self.ends | other.ends, self.runs | other.runs)

    def column(self, name: str, method: str | None = None) -> list[Any]:
        """The values under one key, for one method or for all.

        Args:
            name: A key of the rows, such as "h" or "v_max".
            method: The name of a method, or None for all.

        Example:
            >>> from iga_wave.studies import Table
            >>> table = Table([{"method": "mine", "h": h, "v_max": h**2} for h in (0.5, 0.25)])
            >>> table.column("v_max")
            [0.25, 0.0625]
        """
        checks.one_of(name, "the column", self.rows[0])
        return [row[name] for row in self.rows if method in (None, row["method"])]

    def plot(
        self, ax: Axes | None = None, x: str = "h", y: str = "v_max", slopes: Sequence[float] = ()
    ) -> Axes:
        """One column against another, with a curve per method.

        Args:
            ax: Matplotlib's axes, or None for a new figure.
            x, y: The keys of the two columns.
            slopes: Orders of convergence to draw as guides.

        Example:
            >>> from iga_wave.studies import Table
            >>> table = Table([{"method": "mine", "h": h, "v_max": h**2} for h in (0.5, 0.25)])
            >>> ax = table.plot(slopes=[2])
        """
        curves = {
            m: (self.column(x, m), self.column(y, m)) for m in dict.fromkeys(self.column("method"))
        }
        colours = COLOURS if curves.keys() <= COLOURS.keys() else None
        label = _LABELS.get(y, y)
        return plot_convergence(curves, ax, slopes=slopes, xlabel=x, ylabel=label, colours=colours)

    def to_csv(self, path: str | Path) -> None:
        """Write the rows, in full precision.

        Args:
            path: The file.

        Example:
            >>> from iga_wave.studies import Table
            >>> table = Table([{"method": "mine", "h": h, "v_max": h**2} for h in (0.5, 0.25)])
            >>> table.to_csv("errors.csv")
        """
        keys = list(dict.fromkeys(key for row in self.rows for key in row))
        write_table(Path(path), keys, (map(row.get, keys) for row in self.rows))

    def __repr__(self) -> str:
        keys = [key for key in self.rows[0] if key != "h"] if self.rows else []
        columns = []
        for key in keys:
            texts = [
                "rate" if key.endswith("rate") else key,
                *(_cell(key, row[key]) for row in self.rows),
            ]
            pad, width = str.ljust if key == "method" else str.rjust, max(map(len, texts))
            columns.append([pad(text, width) for text in texts])
        return "\n".join("  ".join(line) for line in zip(*columns))


def _cell(key: str, value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if key.endswith("rate") or key == "seconds":
        return f"{value:.2f}"
    return f"{value:.4g}" if key == "dt" else f"{value:.3e}"
