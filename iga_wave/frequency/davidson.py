"""The modes of a pencil, by a block Davidson method.

Each sweep projects T(s) onto a subspace, and extends that by T(s₀)⁻¹ times the residuals of the
Ritz pairs nearest to the target. The block is wider than the number of modes that are wanted and
starts at random, so every copy of a repeated mode is found.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from iga_wave.frequency.pencil import Pencil
from iga_wave.frequency.progress import Report
from iga_wave.frequency.ritz import RitzPairs, ritz_pairs
from iga_wave.frequency.subspace import Subspace
from iga_wave.guards.errors import ConvergenceError
from iga_wave.guards.memory import require_memory
from iga_wave.tensor.vectors import by_parts
from iga_wave.types import Array, LinearMap

_TOLERANCE, _SPARE_TOLERANCE = 1e-6, 3e-2  # These bound residuals. Eigenvalues get their squares.
_ROUND_OFF = 1e-9  # A correction this small ends the search where tiny elements spoil residuals.
_ZERO = 1e-5  # An |s| below this share of the typical frequency is a body at rest.
_OSCILLATING = 1e-3  # An ω below this share of |s| is an overdamped motion.
_MOST_SWEEPS, _EXPECTED_SWEEPS = 150, 8
_MOST_OTHERS = 80  # The search ends if so many eigenvalues before the modes are none.
_FIRM = 20  # A mode's firmness exceeds the mesh's error by this factor.
_COPIES = 1e-7  # Eigenvalues this close are copies of one.


class Search(NamedTuple):
    """What is wanted.

    Attributes:
        wanted, near: So many modes, nearest to this ω; zero for the lowest.
        at_rest: The number of eigenvalues that are zero.
        typical: About the lowest ω.
        width: About the distance from `near` within which the modes lie.
        ripple: The mesh's relative error in a wave, by its ω.
    """

    wanted: int
    near: float
    at_rest: int
    typical: float
    width: float
    ripple: Callable[[Array], Array]


def find_modes(pencil: Pencil, search: Search, report: Report) -> tuple[Array, Array]:
    """The eigenvalues s in the order of their ω, and their vectors as rows.

    There may be too few, if the problem has no more. `report` hears how many are finished.
    """
    block = search.wanted + max(4, search.wanted // 3)
    is_complex = bool(pencil.losses) or search.near > 0
    capacity = (3 * block + search.at_rest + 2 * block * (search.near > 0)) * (1 + is_complex)
    random = np.random.default_rng(pencil.ranks.rank)
    length, is_small = len(pencil.noise(random)), pencil.size <= max(capacity, 100)
    capacity = pencil.size if is_small else capacity
    require_memory(
        28.0 * length * capacity + 200.0 * capacity**2,
        f"finding {search.wanted} modes",
        "ask for fewer",
    )
    subspace = Subspace(pencil, length, capacity)
    if is_small:
        subspace.extend([pencil.noise(random) for _ in range(capacity + 10)])
        pairs = _nearest(ritz_pairs(subspace, max(search.near, search.typical)), search, block)[0]
    else:
        pairs = _iterate(subspace, capacity, search, block, random, report)
    pairs = pairs.take(np.argsort(pairs.values[: search.wanted].imag, kind="stable"))
    return pairs.values, subspace.vectors(_separated(pairs, subspace.matrices[1]))


def _iterate(
    subspace: Subspace,
    capacity: int,
    search: Search,
    block: int,
    random: np.random.Generator,
    report: Report,
) -> RitzPairs:
    pencil, scale = subspace.pencil, max(search.near, search.width)
    inverse = _inverse(pencil, search, block)
    subspace.extend([inverse(pencil.noise(random)) for _ in range(block + search.at_rest)])
    previous = np.zeros((subspace.size, 0))
    for _ in range(_MOST_SWEEPS):
        pairs, others = _nearest(ritz_pairs(subspace, scale), search, block)
        is_wanted = np.arange(len(pairs.values)) < search.wanted
        residuals = subspace.images(pairs.values, pairs.columns)
        squares = np.maximum(np.abs(pairs.values), search.typical) ** 2
        errors = np.array([pencil.norm(residual) for residual in residuals]) / squares
        is_open = errors > np.where(is_wanted, _TOLERANCE, _SPARE_TOLERANCE)
        corrections = {k: inverse(residuals[k]) for k in np.flatnonzero(is_open).tolist()}
        for k in [k for k, x in corrections.items() if pencil.norm(x) < _ROUND_OFF]:
            is_open[k] = False
            del corrections[k]
        report(int(np.sum(is_wanted & ~is_open)))
        lacking = block - len(pairs.values)
        if not lacking and not is_open[: search.wanted + 1].any():
            return pairs
        if others.shape[1] > max(_MOST_OTHERS, 2 * block):
            break
        del residuals

        new = [*corrections.values(), *(inverse(pencil.noise(random)) for _ in range(lacking))]
        current = pairs.columns[:, is_open]
        needed = subspace.size + sum(1 + (x.dtype.kind == "c") for x in new)
        if needed > capacity + 2 * max(others.shape[1] - search.at_rest, 0):
            # With the vectors of the sweep before, a restart costs little speed, as in LOBPCG.
            previous = np.pad(previous, ((0, subspace.size - len(previous)), (0, 0)))
            kept = np.hstack([pairs.columns, others, previous])
            current = subspace.restrict(kept) @ current
        previous = current
        subspace.extend(new)
    if lacking or others.shape[1] > search.at_rest + 1:
        return pairs.take(np.flatnonzero(is_wanted & (np.cumsum(is_open) == 0)))
    raise ConvergenceError(
        f"only {np.sum(is_wanted & ~is_open)} of {search.wanted} modes converged: ask for fewer"
    )


def _inverse(pencil: Pencil, search: Search, block: int) -> LinearMap:
    """T(s₀)⁻¹ for any vector. s₀ lies to the right of the target, where no eigenvalue does."""
    solves = _EXPECTED_SWEEPS * block * (1 + bool(pencil.losses))
    if search.near:
        inverse = pencil.inverse(complex(search.width, search.near), solves)
        return lambda x: inverse(x.astype(complex))
    inverse = pencil.inverse(search.width, solves)
    return lambda x: by_parts(inverse, x)


def _nearest(pairs: RitzPairs, search: Search, count: int) -> tuple[RitzPairs, Array]:
    """So many modes, nearest first; and the coordinates of the nearer pairs that are no modes.

    A side that lets a wave out without echo has no mode of it, but the mesh's own faint echo makes
    one. Such an eigenvalue is too ill-conditioned to outlast the mesh's error, and is left out.
    """
    pairs = pairs.take(np.argsort(np.abs(pairs.values - 1j * search.near), kind="stable"))
    sizes = np.abs(pairs.values)
    is_mode = (sizes > _ZERO * search.typical) & (pairs.values.imag > _OSCILLATING * sizes)
    ripples = search.ripple(sizes)
    is_echo = is_mode & (pairs.firmness < np.minimum(_FIRM * ripples + 1e-5, 0.5))
    # Where the mesh is coarse its echo is loud, and cannot be told from a wall's.
    is_mode &= ~is_echo & ~((np.cumsum(is_echo) > 0) & (_FIRM * ripples > 0.5))
    chosen = np.flatnonzero(is_mode)[:count]
    last = chosen[-1] if len(chosen) == count else len(sizes)
    return pairs.take(chosen), pairs.columns[:, :last][:, ~is_mode[:last]]


def _separated(pairs: RitzPairs, mass: Array) -> Array:
    """The coordinates, with those of each repeated mode orthogonal, and real where they can be."""
    columns, values = pairs.columns.copy(), pairs.values
    if columns.dtype.kind != "c" or not len(values):
        return columns
    ends = np.flatnonzero(np.abs(np.diff(values)) > _COPIES * np.abs(values[1:])) + 1
    for copies in np.split(np.arange(len(values)), ends):
        repeated = columns[:, copies]
        parts = np.hstack([repeated.real, repeated.imag])
        basis = repeated @ linalg.inv(linalg.cholesky(repeated.conj().T @ mass @ repeated))
        leading = parts @ linalg.eigh(parts.T @ mass @ parts)[1][:, -len(copies) :]
        left, _, right = linalg.svd(basis.conj().T @ mass @ leading)
        columns[:, copies] = basis @ left @ right
    return columns
