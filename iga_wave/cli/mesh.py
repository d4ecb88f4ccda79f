"""The degree and the mesh of each command, where its options leave them open."""

import math
from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np

from iga_wave.cli.domain import layer_widths
from iga_wave.cli.options import has_wavelet
from iga_wave.cli.pulse import Pulse
from iga_wave.functions.patchwise import speeds
from iga_wave.problem.diagnostics.resolution import elements_needed, elements_per_wavelength
from iga_wave.spaces.derham import DeRham
from iga_wave.topology.multipatch import Domain

_DEGREE = {"implicit": 3, "explicit": 4}
_MOST_UNKNOWNS = {1: 400, 2: 12_000, 3: 25_000}  # of X²
RICKER_TOP = 1.5  # a wavelet's highest frequency that matters, over its peak frequency
_MOST_TRIALS = 5
_STEADY_DEGREE, _STEADY_ERROR = 4, 1e-3  # The error is that in the shape of the shortest wave.


def _space(options: Namespace, domain: Domain, comm: Any, wide_ends: bool = False) -> DeRham:
    counts = options.elements
    if counts:
        counts = counts[0] if len(counts) == 1 else counts
        return DeRham(domain, options.degree, counts, wide_ends=wide_ends, comm=comm)
    return DeRham(domain, options.degree, size=options.size, wide_ends=wide_ends, comm=comm)


def steady_space(options: Namespace, domain: Domain, wavenumber: float, comm: Any) -> DeRham:
    """A space for waves up to a wavenumber. Its degree and size are noted in the options."""
    options.degree = options.degree or _STEADY_DEGREE
    if not (options.elements or options.size):
        size = 2 * math.pi / wavenumber / elements_needed(options.degree, _STEADY_ERROR, 1)
        # Corners and thin walls need more, as far as that is affordable.
        cheap = (4 * domain.section.measure / _affordable(domain, "implicit")) ** (1 / domain.dim)
        for_shape = max(Pulse(domain, None).room / 4, cheap)
        for_layers = (width / 6 for width in layer_widths(options.boundary))
        options.size = rounded(min(size, for_shape, *for_layers))
    return _space(options, domain, comm)


def pulse_space(options: Namespace, domain: Domain, room: float, c: Any, comm: Any) -> DeRham:
    """A space for a pulse with so much `room`. Its degree and size are noted in the options."""
    # Wide elements would set the frequency that a source may have.
    wide_ends = options.method == "explicit" and not has_wavelet(options)
    most, is_degree_free = _affordable(domain, options.method), options.degree is None
    options.degree = options.degree or _DEGREE[options.method]
    if options.frequency and not (options.elements or options.size):
        probes = [np.linspace(0, 1, 17)] * domain.dim
        slowest = min(speed(speed.geometry.on_unit(probes)).min() for speed in speeds(c, domain))
        count = RICKER_TOP * elements_per_wavelength(options.degree).advised
        options.size = rounded(min(slowest / options.frequency / count, room))
    if options.elements or options.size:
        return _space(options, domain, comm, wide_ends)

    # Each kink of a CAD model costs more unknowns at a higher degree, on any mesh.
    longest = max(patch.lengths.max() for patch in domain.patches)
    coarsest = partial(DeRham, domain, size=10 * longest, wide_ends=wide_ends)
    while is_degree_free and options.degree > 2 and coarsest(options.degree).scalar_size > most / 2:
        options.degree -= 1
    # Fine enough for the pulse, as far as that is affordable.
    size = max(room / 20, (domain.section.measure / most) ** (1 / domain.dim))
    for _ in range(_MOST_TRIALS):
        options.size = rounded(size)
        space = _space(options, domain, comm, wide_ends)
        if space.whole.scalar_size < 1.15 * most:
            break
        size *= (space.whole.scalar_size / most) ** (1.2 / domain.dim)
    return space


def _affordable(domain: Domain, method: str) -> float:
    """The unknowns of X² with which a run takes seconds."""
    most, surveys = _MOST_UNKNOWNS[domain.dim], [patch.survey for patch in domain.patches]
    if method == "explicit":  # Its steps shrink with the elements at a pole.
        return most * (0.3 if any(survey.collapsed for survey in surveys) else 1)
    # Interfaces and singular points cost iterations.
    is_regular = all(survey.is_regular for survey in surveys)
    return most * (0.45 if len(surveys) > 1 else 1) * (1 if is_regular else 0.4)


def rounded(value: float) -> float:
    """To two significant digits, so that reports and saved options are short."""
    return float(f"{value:.2g}")
