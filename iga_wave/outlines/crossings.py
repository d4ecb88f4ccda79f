"""Finding the place where strokes cross or touch.

Short pieces of the strokes are compared by their chords. A pair that is too close to tell is
halved, until its pieces are clearly apart or clearly together.
"""

from itertools import chain

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.guards.errors import GeometryError
from iga_wave.outlines.curves import cross
from iga_wave.outlines.network import Network
from iga_wave.outlines.table import Table
from iga_wave.types import Array

_PIECE = np.dtype([("stroke", int), ("t", float, 2), ("joints", int, 2)])
"""A short part of a stroke. Pieces that are meant to meet share the number of a joint."""
_HALVINGS_AT_JOINTS = 2


def require_no_crossing(network: Network, table: Table) -> None:
    """Raise, with the place, if strokes come together anywhere but at their corners."""
    pieces = _pieces(network, table)
    ends, strays = _chords(table, pieces)
    reaches = np.hypot(*(ends[:, 1] - ends[:, 0]).T) + 2 * strays + network.gap
    near = scipy.spatial.KDTree(ends.mean(axis=1)).query_ball_point(ends.mean(axis=1), reaches)
    first = np.repeat(np.arange(len(pieces)), [len(neighbours) for neighbours in near])
    second = np.fromiter(chain.from_iterable(near), int)
    ranks = np.argsort(np.argsort(reaches, kind="stable"))
    pairs = pieces[np.column_stack([first, second])[ranks[first] > ranks[second]]]

    for level in range(40):
        joints = pairs["joints"]
        is_joined = (joints[:, 0, :, None] == joints[:, 1, None]).any(axis=(1, 2))
        # Between two knots that nearly agree, pieces are shorter than the gap that counts.
        apart = pairs["t"][..., 0].max(axis=1) - pairs["t"][..., 1].min(axis=1)
        ours, others = pairs["stroke"].T
        is_joined |= (ours == others) & (apart * table.lengths[ours] < 10 * network.gap)
        (one, stray), (other, other_stray) = (_chords(table, pairs[:, k]) for k in (0, 1))
        distances, places = _closest(one, other)
        doubt = stray + other_stray
        is_hit = ~is_joined & (distances + doubt < network.gap / 2)
        is_joined[is_hit] = _is_in_a_tip(network, table, pairs["stroke"][is_hit], places[is_hit])
        if (is_hit := is_hit & ~is_joined).any():
            place = network.plane.place(places[is_hit.argmax()])
            raise GeometryError(f"the outline crosses or touches itself or a hole at {place}")
        is_open = (distances - doubt < network.gap / 4) & (
            ~is_joined | (level < _HALVINGS_AT_JOINTS)
        )
        if not is_open.any():
            return
        pairs = _halved(pairs[is_open])


def _is_in_a_tip(network: Network, table: Table, strokes: Array, places: Array) -> Array:
    """Which places are next to a corner of both their strokes. In a cusp, these come very close."""
    ends = np.array([stroke.ends or (-1, -1) for stroke in network.strokes])[strokes]
    is_shared = (ends[:, 0, :, None] == ends[:, 1, None]).any(axis=2) & (ends[:, 0] >= 0)
    distances = np.linalg.norm(network.corners[ends[:, 0]] - places[:, None], axis=-1)
    reach = 0.01 * table.lengths[strokes].min(axis=1, keepdims=True)
    return np.asarray((is_shared & (distances < reach)).any(axis=1))


def _pieces(network: Network, table: Table) -> Array:
    pieces = np.zeros(len(table.rows), _PIECE)
    pieces["stroke"] = table.strokes
    pieces["t"] = table.rows["start"][:, None] + table.rows["width"][:, None] * [0, 1]
    joints = pieces["joints"]
    joints[:] = len(network.corners) + np.arange(len(pieces))[:, None] + [0, 1]
    for stroke, first, end in zip(network.strokes, table.starts, table.starts[1:]):
        joints[first, 0], joints[end - 1, 1] = stroke.ends or (joints[first, 0],) * 2
    return pieces


def _halved(pairs: Array) -> Array:
    """The four pairs of halves of each pair."""
    parts = np.repeat(pairs[:, None], 4, axis=1)
    for k, end in np.ndindex(4, 2):
        replaced = (k >> end) & 1
        parts["t"][:, k, end, replaced] = pairs["t"][:, end].mean(axis=1)
        parts["joints"][:, k, end, replaced] = -1 - end
    return parts.reshape(-1, 2)


def _chords(table: Table, pieces: Array) -> tuple[Array, Array]:
    """The ends [piece, end, coordinate], and how far each piece may stray from its chord."""
    t = pieces["t"] @ [[1, 2 / 3, 1 / 3, 0], [0, 1 / 3, 2 / 3, 1]]
    points = table.at(pieces["stroke"].repeat(4), t.ravel())[0].reshape(-1, 4, 2)
    offsets = points - points[:, :1]
    heights = np.abs(cross(offsets, offsets[:, 3:])).max(axis=1)
    return points[:, ::3], 1.3 * heights / np.hypot(*offsets[:, 3].T).clip(1e-100)


def _closest(one: Array, other: Array) -> tuple[Array, Array]:
    """The distances between pairs of segments, and the places where they are nearest."""
    distances, places, sides = [], [], []
    for ends, segment in ((one, other), (other, one)):
        way, offsets = segment[:, 1:] - segment[:, :1], ends - segment[:, :1]
        shares = (offsets * way).sum(-1) / (way * way).sum(-1).clip(1e-100)
        distances.append(np.linalg.norm(offsets - shares.clip(0, 1)[..., None] * way, axis=-1))
        places.append(ends)
        sides.append(cross(way, offsets))
    every, rows = np.hstack(distances), np.arange(len(one))
    distance, place = every.min(axis=1), np.hstack(places)[rows, every.argmin(axis=1)]
    # Segments on one line have sides of rounding size, whose signs mean nothing.
    crosses = (sides[0].prod(axis=1) < 0) & (sides[1].prod(axis=1) < 0)
    crosses &= np.abs(sides[0]).max(axis=1) > 1e-8 * np.abs(other[:, 1] - other[:, 0]).max(axis=1)
    share = sides[0][crosses, :1] / -np.diff(sides[0][crosses])
    distance[crosses] = 0
    place[crosses] = (1 - share) * one[crosses, 0] + share * one[crosses, 1]
    return distance, place
