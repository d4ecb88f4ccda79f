"""The tables of docs/meshes.md: elements and steps per wavelength.

A sine runs round a periodic line.
"""

import math
import warnings
from functools import partial

import numpy as np

import iga_wave as iw
from iga_wave.problem.diagnostics.resolution import elements_needed, steps_needed

TARGETS = [(error, wavelengths) for error in (1e-2, 1e-3) for wavelengths in (10, 100)]
MOMENTS = partial(iw.Wave, projector="moments")
WAVES = 10  # in the domain, so that tenths of an element per wavelength can be had


def rounded_up(count):
    """To two or three digits."""
    return math.ceil(count) if count > 20 else math.ceil(10 * count) / 10


def error_of(scheme, degree, elements, wavelengths, **options):
    """Of φ, relative, in L², after a wave of unit length and speed has gone so far."""
    waves = 1 if elements == int(elements) else WAVES
    space = iw.DeRham(iw.box(waves), degree, round(waves * elements), periodic=[0])
    wave, end = scheme(space, 1.0), wavelengths

    def exact(x):
        return np.cos(2 * np.pi * x)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iw.AccuracyWarning)
        start = wave.initial_state(v=lambda x: (exact(x),), phi=exact)
    return wave.solve(start, end, **options).final.phi.l2_error(exact) / math.sqrt(waves / 2)


def mesh_run(scheme, degree, elements, error, wavelengths):
    """The error of a mesh. Wave's steps add a thirtieth of `error`; ExplicitWave takes its own."""
    if scheme is iw.ExplicitWave:
        return error_of(scheme, degree, elements, wavelengths)
    dt = 1 / steps_needed(6, error / 30, wavelengths)
    return error_of(MOMENTS, degree, elements, wavelengths, dt=dt, order=6, solver="direct")


def step_run(order, steps, wavelengths):
    """The error of a step, on a fine mesh."""
    return error_of(iw.Wave, 6, 16, wavelengths, dt=1 / steps, order=order, solver="direct")


def enough(count, run, error):
    """From the dispersion relation's count, go up until a run meets the error."""
    count = rounded_up(count)
    while run(count) > error:
        count = rounded_up(1.01 * count)
    return f"{count:g}"


def mesh_cell(degree, error, wavelengths):
    """The elements of Wave, and those of ExplicitWave if they differ."""
    first, options = elements_needed(degree, error, wavelengths), {"wavelengths": wavelengths}
    runs = (
        partial(mesh_run, s, degree, error=error, **options) for s in (iw.Wave, iw.ExplicitWave)
    )
    return " / ".join(dict.fromkeys(enough(first, run, error) for run in runs))


def step_cell(order, error, wavelengths):
    """The steps of Wave."""
    run = partial(step_run, order, wavelengths=wavelengths)
    return enough(steps_needed(order, error, wavelengths), run, error)


if __name__ == "__main__":
    for label, cell, keys in ("p =", mesh_cell, range(2, 7)), ("order", step_cell, (6, 4, 2)):
        for key in keys:
            print(f"| {label} {key} | {' | '.join(cell(key, *t) for t in TARGETS)} |", flush=True)
