"""What the memory guard takes to be available, under limits laid out as the kernel does."""

import sys
from types import SimpleNamespace

import psutil
import pytest
from support import output_of

import iga_wave as iw
from iga_wave.guards import memory
from iga_wave.guards import memory as cgroups

GB = 10**9
UNLIMITED = 9223372036854771712
CASES = {
    "no control groups": ("", {}, 200),
    "no limit": ("0::/", {"memory.max": "max", "memory.current": GB}, 200),
    "container in use": ("0::/", {"memory.max": 4 * GB, "memory.current": 3 * GB}, 1),
    "file cache is free": (
        "0::/",
        {
            "memory.max": 4 * GB,
            "memory.current": 4 * GB,
            "memory.stat": f"anon {GB}\nfile {3 * GB}\nactive_file {GB}\ninactive_file {2 * GB}",
        },
        3,
    ),
    "over the limit": ("0::/", {"memory.max": GB, "memory.current": 2 * GB}, 0),
    "throttled unit": ("0::/a", {"a/memory.max": "max", "a/memory.high": 2 * GB}, 2),
    "step of a job whose other steps take memory": (
        "0::/job:7/step",
        {
            "job:7/memory.max": 8 * GB,
            "job:7/memory.current": 7 * GB,
            "job:7/step/memory.max": 4 * GB,
            "other/memory.max": 0,
        },
        1,
    ),
    "version 1 job": (
        "5:cpu:/other\n4:blkio,memory:/job\n0::/",
        {
            "memory/memory.limit_in_bytes": UNLIMITED,
            "memory/job/memory.limit_in_bytes": 4 * GB,
            "memory/job/memory.usage_in_bytes": 3 * GB,
            "memory/job/memory.stat": f"inactive_file 5\ntotal_inactive_file {GB}",
        },
        2,
    ),
    "version 1 container that sees its group as the root": (
        "4:memory:/docker/abc",
        {"memory/memory.limit_in_bytes": 4 * GB},
        4,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_control_groups(case, tmp_path, monkeypatch):
    membership, files, gigabytes = CASES[case]
    for name, content in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=200 * GB))
    assert memory.available_bytes() == gigabytes * GB


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_a_limit_on_the_address_space():
    script = """
import psutil
from iga_wave.guards.memory import fits
own = psutil.Process()
own.rlimit(psutil.RLIMIT_AS, (own.memory_info().vms + 10**8,) * 2)
print(fits(5e7), fits(2e8))
"""
    assert output_of(script) == "True False"


@pytest.mark.slow
@pytest.mark.parametrize("solver", [iw.Wave, iw.ExplicitWave])
def test_too_many_modes_are_refused_before_they_are_sought(solver):
    wave = solver(iw.DeRham(iw.box(1, 1), 2, 400), 1.0)
    with pytest.raises(iw.TooLargeError, match="finding 100000 modes"):
        wave.frequencies(100_000)
