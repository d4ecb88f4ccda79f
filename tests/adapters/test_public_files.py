"""The example files of GeoPDEs, G+Smo and IFEM. These tests skip where the files are absent."""

import json
import os
import warnings
from pathlib import Path

import pytest
from support import ROOT

import iga_wave as iw
from iga_wave.adapters import read_geometry

FOLDER = Path(os.environ.get("PATCH_EXAMPLES", ROOT.parent / "shared" / "patches"))
INDEX = json.loads((FOLDER / "index.json").read_text()) if FOLDER.exists() else {}
REPOSITORY = os.environ.get("GEOPDES_REPOSITORY")
GEOPDES = sorted(Path(REPOSITORY).glob("**/multipatch/geo_*.txt")) if REPOSITORY else []
REFUSALS = {
    "geo_hyperboloid_ASG1.txt": "curved surface",
    "geo_open_quasisphere_5p_ASG1.txt": "curved surface",
    "geo_paraboloid_ASG1.txt": "curved surface",
    "geo_tesla.txt": "gap",  # pipes of the radii 0.0375 and 0.035 meet
    "lshape2d_3patches_thb.xml": "hierarchical",
    "lshape2d_u9p.xml": "T-junction",
    "scordelis_lo_roof.xml": "curved surface",
    "square6patches_gap5.xml": "gap.*raise the tolerance to 3e-05",
    "two_squares_linear_non_matching.xml": "different parametrisations",
    "winglet_from_step.g2": "trimmed",
}


def is_refused(path):
    if path.name in REFUSALS:
        with pytest.raises(iw.GeometryError, match=REFUSALS[path.name]):
            read_geometry(path)
    return path.name in REFUSALS


@pytest.mark.parametrize("name", INDEX)
def test_measure_and_interfaces(name):
    record, tolerance = INDEX[name], 1e-6
    quirks = record["quirks"]
    if is_refused(FOLDER / name):
        if "gap_over_diagonal" not in quirks:
            assert record.get("refuse") or {"t_junction_pairs", "parametrisation_differs"} & {
                *quirks
            }
            return
        tolerance = 3e-5
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        domain = read_geometry(FOLDER / name, tolerance)
    assert len(seen) == ("listed_but_far_apart" in quirks)
    assert (domain.dim, len(domain.patches)) == (record["dim"], record["patches"])
    assert domain.measure == pytest.approx(record["measure"], 1e-11)
    joined = domain if isinstance(domain, iw.Multipatch) else iw.Multipatch([domain])
    assert len(joined.interfaces) == record["interfaces"]
    assert all(domain.named_sides(own) for own in quirks.get("named_boundaries", ()))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", GEOPDES, ids=lambda path: path.name)
def test_the_multipatch_files_of_geopdes(path):
    if not is_refused(path):
        domain, text = read_geometry(path), path.read_text()
        assert len(domain.patches) == text.count("\nPATCH")
        assert len(domain.interfaces) == text.count("\nINTERFACE")
        assert len(domain.boundaries) == text.count("BOUNDARY")
