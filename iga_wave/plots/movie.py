"""Animations of runs."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import PlaceHolderLayoutEngine
from PIL import Image

from iga_wave.guards import checks
from iga_wave.output.atomic import replacing
from iga_wave.plots.canvas import projection
from iga_wave.plots.fields import draw_field, view_of
from iga_wave.plots.sampling import colour_values, scale_top
from iga_wave.running.run import Run


@dataclass(frozen=True, repr=False)
class Movie:
    """A GIF, which a notebook shows.

    Args:
        data: The bytes of the GIF. `animate` makes them.

    Example:
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
        >>> wave.solve(wave.initial_state(u1=1.0), 0.1, 0.1).animate().save("wave.gif")
    """

    data: bytes

    def save(self, path: str | Path) -> None:
        """Write the file.

        Args:
            path: The GIF file.

        Example:
            >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
            >>> run = wave.solve(wave.initial_state(u1=1.0), 0.2, 0.1, save_every=1)
            >>> run.animate().save("wave.gif")
        """
        if Path(path).suffix.lower() != ".gif":
            raise ValueError(f"path must end in .gif, not {Path(path).name!r}")
        with replacing(Path(path)) as temporary:
            temporary.write_bytes(self.data)

    def _repr_html_(self) -> str:
        return f'<img src="data:image/gif;base64,{base64.b64encode(self.data).decode()}">'

    def __repr__(self) -> str:
        return f"<Movie: a GIF of {len(self.data) / 1000:.0f} kB>"


def animate(
    run: Run,
    path: str | Path | None = None,
    *,
    field: str = "phi",
    fps: float = 12,
    dpi: float = 80,
    **options: Any,
) -> Movie:
    """Draw a field in each saved state of a run. All frames have one colour scale and one cut.

    Args:
        run: A run with `save_every`.
        path: The GIF to write, or None.
        field: "phi", "u" or "v".
        fps, dpi: The frames per second, and the dots per inch.
        options: Those of `plot_field`.

    Example:
        >>> from iga_wave.plots import animate
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
        >>> movie = animate(wave.solve(wave.initial_state(u1=1.0), 0.1, 0.1), "wave.gif", field="u")
    """
    checks.one_of(field, "field", ("phi", "u", "v"))
    duration = 1000 / checks.positive(fps, "fps")
    if len(run.states) < 3 <= len(run.times):
        raise ValueError("run holds only its first and last states: pass save_every= to solve")
    fields, space = [getattr(state, field) for state in run.states], run.final.space
    view = view_of(fields, options.pop("slices", None), options.pop("cut", None))
    peaks = [scale_top(colour_values(view.values(f), f.is_vector), view.sizes) for f in fields]
    # A pulse starts far stronger than it travels, so the first frames may saturate.
    options.setdefault("limit", (max(peaks) if space.dim == 1 else np.quantile(peaks, 0.75)) or 1.0)

    frames = []
    fixed_layout = PlaceHolderLayoutEngine(adjust_compatible=True, colorbar_gridspec=True)
    for state, values in zip(run.states, fields):
        figure = Figure((4.6, 3.8), checks.positive(dpi, "dpi"), layout=fixed_layout)
        figure.subplots_adjust(0.15, 0.13, 0.9, 0.9)
        ax = figure.add_subplot(projection=projection(space.geometry.frame.size))
        draw_field(view, values, ax, **options)
        ax.set_title(f"t = {state.t:.3g}")
        canvas: Any = FigureCanvasAgg(figure)
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(96))
    buffer = io.BytesIO()
    frames[0].save(
        buffer, "GIF", save_all=True, append_images=frames[1:], duration=duration, loop=0
    )
    movie = Movie(buffer.getvalue())
    if path is not None:
        movie.save(path)
    return movie
