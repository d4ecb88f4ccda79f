"""Release 0.1.0's programs and state files."""

import pytest
from numpy.testing import assert_allclose
from released import program
from support import DATA, load

import iga_wave as iw

NUMBERS = load("released/numbers.json")


def test_its_program_gives_its_numbers(tmp_path):
    found = program.numbers(tmp_path)
    assert found.keys() == NUMBERS.keys()
    for name, values in NUMBERS.items():
        assert_allclose(found[name], values, rtol=1e-8, atol=1e-11, err_msg=name)


def test_its_state_file_resumes():
    wave, path = program.ring_problem(), DATA / "released" / "state.npz"
    state = iw.load_state(path, wave.space)
    assert (state.t, iw.read_notes(path)) == (1.0, {"run": 1})
    assert wave.energy(state) == pytest.approx(NUMBERS["budget"][0], rel=1e-12)
    resumed = wave.solve(state, 1.5, 0.05, 4).final
    assert_allclose(resumed.u(1.2, 0.9), NUMBERS["resumed"], rtol=1e-8)


def test_its_calls_still_bind():
    now = program.signatures()
    for name, old in load("released/signatures.json").items():
        new = now[name]
        positional = [own[0] for own in old if own[1].startswith("POSITIONAL")]
        assert [own[0] for own in new[: len(positional)]] == positional, name
        assert {own[0] for own in old} <= {own[0] for own in new}, name
        assert {own[0] for own in new if own[2]} <= {own[0] for own in old if own[2]}, name
