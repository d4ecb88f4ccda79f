"""Kernels in a process that has threads, forks and a disk of its own."""

import os
import threading

import numba
import pytest
import threadpoolctl
from support import output_of

from iga_wave.threads import _Threads, serial_blas

MUCH = 10**12
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
needs_threads = pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
GRANT = """
def grant():
    from iga_wave.threads import threads
    with threads.granted(10**12) as parts:
        return parts
"""


def grant(threads, work=MUCH):
    with threads.granted(work) as parts:
        return parts


@needs_threads
def test_threads_follow_the_work_and_the_users_setting():
    threads, before = _Threads(), numba.get_num_threads()
    try:
        numba.set_num_threads(2)
        assert (grant(threads), grant(threads, 1000)) == (2, 1)
        numba.set_num_threads(1)
        assert grant(threads) == 1
    finally:
        numba.set_num_threads(before)


@needs_threads
def test_one_python_thread_at_a_time_gets_the_threads():
    threads, seen = _Threads(), []
    with threads.granted(MUCH) as parts:
        other = threading.Thread(target=lambda: seen.append(grant(threads)))
        other.start()
        other.join()
    assert seen == [1]
    assert grant(threads) == parts > 1


@pytest.mark.slow
def test_the_workqueue_layer_is_left_to_a_python_thread_that_may_be_using_it():
    script = f"""{GRANT}
import threading
done = threading.Event()
other = threading.Thread(target=done.wait)
alone, _, beside, _, _ = grant(), other.start(), grant(), done.set(), other.join()
print(alone, beside, grant())
"""
    assert output_of(script, NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS="2") == "2 1 2"


@pytest.mark.slow
@needs_fork
def test_a_fork_before_the_import_gets_one_thread():
    script = f"""{GRANT}
import multiprocessing
child = multiprocessing.get_context("fork").Process(target=lambda: print(grant(), flush=True))
child.start()
child.join()
"""
    assert output_of(script, NUMBA_NUM_THREADS="2") == "1"


def test_blas_gets_its_threads_back_after_overlapping_calls():
    def counts():
        found = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in found if pool["user_api"] == "blas"}

    entered, leave = threading.Event(), threading.Event()

    def overlap():
        with serial_blas():
            entered.set()
            leave.wait()

    other = threading.Thread(target=overlap)
    with threadpoolctl.threadpool_limits(2, "blas"):
        before = counts()
        with serial_blas():
            other.start()
            entered.wait()
            during = counts()
        leave.set()
        other.join()
        assert during <= {1}
        assert counts() == before


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file sizes")
def test_a_failing_cache_only_costs_a_compilation(tmp_path):
    script = f"""
import importlib, pathlib, resource, sys
sys.dont_write_bytecode = True
folder = pathlib.Path({str(tmp_path)!r})
sys.path.append(str(folder))
def write(body):
    head = "from iga_wave.tensor.compiler import compiled\\n@compiled()\\ndef f(x): "
    (folder / "kernel.py").write_text(head + body)
def call():
    sys.modules.pop("kernel", None)
    f = importlib.import_module("kernel").f
    return f(1), len(f.stats.cache_hits)
write("return x + 1")
print(call(), call())
for pattern in ("*.nbi", "*.nbc"):
    for path in folder.rglob(pattern):
        path.write_bytes(path.read_bytes()[:40])
    print(call(), call())
write("return x + 10")
limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))  # room for the index alone
full = call()
resource.setrlimit(resource.RLIMIT_FSIZE, limits)
print(full, call())
"""
    lines = output_of(script, NUMBA_CACHE_DIR=str(tmp_path / "cache")).splitlines()
    assert lines == 3 * ["(2, 0) (2, 1)"] + ["(11, 0) (11, 0)"]


@pytest.mark.slow
def test_the_switch_that_disables_numba_is_named():
    script = """
import iga_wave as iw
try:
    iw.Wave(iw.DeRham(iw.box(1, 1), 2, 3), 1).frequencies(1)
except ValueError as error:
    print(error)
"""
    assert output_of(script, NUMBA_DISABLE_JIT="1").startswith("NUMBA_DISABLE_JIT is set")
