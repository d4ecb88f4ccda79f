"""`fill`: how reliable it is, what its layouts cost a wave, and how long it takes."""

import math
import time
from typing import Any

import numpy as np
from common import report
from random_outlines import ellipse, plate_with_holes, random_outline

import iga_wave as iw
from iga_wave.schemes.explicit.spectrum import top_frequency

ROOMS = {
    "pillars in the two wings": ((4, 3), [((2, 3.5), 0.3, 0.3), ((5, 1.5), 0.6, 0.3)]),
    "pillars in a row": ((4, 3), [((2, 2), 0.3, 0.3), ((5.5, 1.3), 0.5, 0.25)]),
    "a tilted pillar": ((3.5, 2.5), [((1.5, 1.5), 0.3, 0.3), ((5, 1.2), 0.5, 0.25, 0.5)]),
}
"""The inner corner and the pillars of L-shaped rooms of 7 × 5."""


def room(name: str) -> iw.Multipatch:
    """One of the `ROOMS`."""
    (x, y), pillars = ROOMS[name]
    walls = [(0, 0), (7, 0), (7, y), (x, y), (x, 5), (0, 5)]
    return iw.fill(walls, [ellipse(*pillar) for pillar in pillars])


def room_costs(domain: iw.Multipatch, degree: int, size: float = 0.06) -> tuple[float, float]:
    """The unknowns over area / h², and the top frequency with rigid walls over c / h."""
    space = iw.DeRham(domain, degree, size=size, wide_ends=True)
    wave = iw.ExplicitWave(space, 1.0, boundary="neumann")
    return space.scalar_size * size**2 / domain.measure, top_frequency(wave._system.operator) * size


def least_jacobian(domain: iw.Multipatch) -> float:
    """The least det J on a fine grid in any patch, as a share of that patch's largest."""
    dets = (patch.on_unit([np.linspace(0, 1, 61)] * 2).det for patch in domain.patches)
    return min(float(det.min() / np.abs(det).max()) for det in dets)


def fill_rooms() -> None:
    """The unknowns and the top frequency at size=0.06."""
    for name in ROOMS:
        domain = room(name)
        for degree in (3, 4):
            unknowns, top = room_costs(domain, degree)
            case, detail = (
                f"L-shaped room with {name}, p = {degree}",
                f"{len(domain.patches)} patches",
            )
            report(f"{case}: unknowns", f"{unknowns:.2f} area/h²", "1.5", unknowns <= 1.5, detail)
            report(f"{case}: top frequency", f"{top:.1f} c/h", "15", top < 15, detail)


def fill_random(count: int = 200) -> None:
    """Outlines with holes, sharp tips and narrow necks."""
    errors, jacobians = [], []
    for seed in range(count):
        outline, holes, area = random_outline(seed)
        try:
            domain = iw.fill(outline, holes)
        except iw.GeometryError as error:
            print(f"Outline {seed}: {error}")
            continue
        errors.append(abs(domain.measure / area - 1))
        jacobians.append(least_jacobian(domain))
    good = sum(error <= 1e-8 and own > 0 for error, own in zip(errors, jacobians))
    detail = f"largest error of an area {max(errors, default=math.nan):.0e}"
    report("Random outlines filled without a fold", f"{good}", f"{count}", good == count, detail)


def _fill_seconds(holes: int) -> tuple[float, Any]:
    plate, started = plate_with_holes(holes), time.process_time()
    domain = iw.fill(plate.outline, plate.holes)
    return time.process_time() - started, f"{len(domain.patches)} patches"


def fill_holes() -> None:
    """The processor time for a plate with round holes at random places."""
    _fill_seconds(1)  # loads the kernels
    (few, few_patches), (many, many_patches) = _fill_seconds(25), _fill_seconds(250)
    report("fill with 25 holes", f"{few:.1f} s", "5 s", few < 5, few_patches)
    detail = f"{many:.0f} s, {many_patches}"
    report(
        "fill with 250 holes against 25",
        f"{many / few:.1f} ×",
        "about 10 ×",
        many < 12 * few,
        detail,
    )
