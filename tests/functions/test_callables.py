import ctypes
import math
from fractions import Fraction
from functools import partial

import numba
import numpy as np
import pytest

import iga_wave as iw

LINE, SQUARE, CUBE = (iw.DeRham(iw.box(*[1] * dim), 2, 3) for dim in (1, 2, 3))


class Source:
    def __call__(self, x, y, t):
        return np.sin(t)


def small_table(x):
    raise ValueError("out of bounds")


@pytest.mark.parametrize(
    ("c", "message"),
    [
        (lambda x, y: small_table(x.ravel()), "on arrays of coordinates: out of bounds"),
        (lambda x, y: small_table(x[:]), "on arrays of coordinates: out of bounds"),
        (lambda x, y: small_table(x), r"failed at \(0.0, 0.0\): out of bounds$"),
        (lambda x, y: small_table(math.sin(x)), r"failed at \(0.0, 0.0\): out of bounds$"),
        (lambda x, y: small_table(x) if x > 0.5 else 1, r"failed at \(0.5.*: out of bounds$"),
    ],
)
def test_the_real_error_is_shown(c, message):
    with pytest.raises(ValueError, match=message) as caught:
        iw.Wave(SQUARE, c)
    at_a_point = caught.value.__cause__
    assert "out of bounds" in (str(at_a_point), str(at_a_point.__context__))


@pytest.mark.parametrize(
    ("space", "f"),
    [
        (LINE, lambda x, tau: tau),
        (SQUARE, lambda x, y, tau: tau),
        (SQUARE, lambda a, b, T: T),
        (SQUARE, Source()),
        (SQUARE, np.vectorize(lambda x, y, t: t)),
        (SQUARE, partial(lambda k, x, y, t: t, 3)),
        (CUBE, lambda x, y, tau: tau),
    ],
)
def test_an_unmarked_time_is_refused(space, f):
    with pytest.raises(TypeError, match="TimeDependent"):
        iw.Wave(space, 1, source=f)


@pytest.mark.parametrize(
    "f", [lambda x, y, t=0: 1 + t, lambda x, y, tau=0.0: 1 + tau, lambda x, y, s: 1 + s]
)
@pytest.mark.parametrize("role", ["c", "source"])
def test_a_likely_time_is_reported(role, f):
    with pytest.warns(iw.AccuracyWarning, match="TimeDependent"):
        iw.Wave(SQUARE, **{"c": 1, role: f})


@pytest.mark.parametrize(
    "f",
    [
        lambda x, y, k=3: k,
        lambda x, y, tau=3: tau,
        lambda x, y, *, t=3: t,
        lambda x, y, z: 3 + z,
        lambda x, y, _: 3,
        lambda a, b, c: 3 + c,
        lambda sigma, tau: 3,
    ],
)
def test_options_and_other_names_keep_working(f):
    assert abs(iw.Wave(SQUARE, f, source=f).theta - iw.Wave(SQUARE, 3).theta).max() == 0


def speed(x, y):
    return 1 + 0.1 * math.sin(x) + 0.2 * y


POINTER = ctypes.CFUNCTYPE(*[ctypes.c_double] * 3)(speed)
FUNCTIONS_OF_NUMBERS = {
    "njit": lambda: numba.njit(speed),
    "njit with types": lambda: numba.njit("f8(f8, f8)")(speed),
    "vectorize": lambda: numba.vectorize(speed),
    "ctypes": lambda: POINTER,
    "calls ctypes": lambda: lambda x, y: POINTER(x, y),
    "frompyfunc": lambda: np.frompyfunc(speed, 2, 1),
    "fractions": lambda: lambda x, y: Fraction(speed(x, y)),
}


@pytest.mark.parametrize("form", FUNCTIONS_OF_NUMBERS)
def test_a_function_of_single_numbers_may_be_compiled(form):
    exact = SQUARE.project_scalar(lambda x, y: 1 + 0.1 * np.sin(x) + 0.2 * y).coefficients
    found = SQUARE.project_scalar(FUNCTIONS_OF_NUMBERS[form]()).coefficients
    assert found == pytest.approx(exact, rel=1e-13)


@pytest.mark.parametrize("value", [None, "1.5"])
def test_objects_that_are_no_numbers_are_refused(value):
    with pytest.raises(TypeError, match="must give numbers"):
        SQUARE.project_scalar(np.frompyfunc(lambda x, y: value, 2, 1))


def test_a_bound_time_is_ordinary_where_nothing_changes_in_time():
    state = iw.Wave(SQUARE, 1).initial_state(u1=lambda x, y, t=2: t)
    assert state.phi.l2_error(lambda x, y, t=2: t) < 1e-13


def test_the_time_skips_an_optional_coordinate():
    wave = iw.Wave(SQUARE, 1, boundary="neumann", source=iw.TimeDependent(lambda x, y, z=0, t=0: t))
    assert wave.solve(wave.initial_state(), 1, 0.1).final.phi(0.5, 0.5) == pytest.approx(0.5)
