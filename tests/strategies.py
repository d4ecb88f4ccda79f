import numpy as np
from hypothesis import strategies as st

import iga_wave as iw


@st.composite
def splines(draw):
    degree, count = draw(st.integers(1, 6)), draw(st.integers(1, 9))
    sizes = draw(st.lists(st.floats(0.3, 1), min_size=count, max_size=count))
    repeats = st.one_of(st.just(1), st.integers(1, degree))
    multiplicities = draw(st.lists(repeats, min_size=count, max_size=count))
    breaks = draw(st.sampled_from([0.0, -3.0])) + np.r_[0, np.cumsum(sizes)]
    return iw.Splines(breaks, degree, [*multiplicities, multiplicities[0]], draw(st.booleans()))
