"""A progress bar that shows itself only if the work is long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from iga_wave.ranks import Ranks

_PATIENCE = 3.0  # seconds

Report = Callable[[int], object]
"""Takes the number of items that are finished."""


@contextmanager
def progress_bar(ranks: Ranks, progress: bool | None, unit: str, total: int) -> Iterator[Report]:
    """A bar that shows at once if `progress` is True, never if False, and else after a while."""
    is_quiet = ranks.rank > 0 or not (progress or progress is None)
    delay = _PATIENCE if progress is None else 0.0
    with tqdm(
        total=total, unit=unit, disable=is_quiet, delay=delay, miniters=0, smoothing=0
    ) as bar:
        yield lambda done: bar.update(done - bar.n)
