"""How the package lives in a process: threads, signals, pickles and memory."""

import gc
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import cellc
import numpy as np
import pytest

FOREVER = {"steps": ["Discharge at 1C", "Charge at 1C"], "cycles": 10**8}


def test_threads_share_a_model(spm):
    def end(thickness):
        return spm.solve(set={"L_p": thickness}).t[-1]

    values = np.linspace(40e-6, 80e-6, 32)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(end, values)) == list(map(end, values))


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
@pytest.mark.parametrize("work", ["solve", "sweep", "advance", "plane"])
def test_ctrl_c_ends_work_that_would_not_end(spm, work):
    """The timer's thread could not send it if the work held the GIL."""
    run, plane = spm.start(), cellc.compile("dfn-1+1d", threads=2)
    run.follow(**FOREVER, every=1e6)
    jobs = {
        "solve": lambda: spm.solve(**FOREVER, every=1e6),
        "sweep": lambda: spm.sweep({"L_n": [8e-5, 9e-5]}, **FOREVER),
        "advance": lambda: run.advance(float("inf")),
        "plane": lambda: plane.solve(**FOREVER, every=1e6),
    }
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        jobs[work]()
    signal.signal(signal.SIGINT, before)
    assert spm.solve("Rest for 1 s").t[-1] == 1


def test_a_pickled_model_takes_its_files_along(tmp_path):
    (tmp_path / "rate.cell").write_text("param k: 1/s = 2 1/s")
    (tmp_path / "decay.cell").write_text('import "rate"\nstate u: 1 = 1\nd/dt u = -k * u')
    pickled = pickle.dumps(cellc.compile(tmp_path / "decay.cell"))
    for file in tmp_path.iterdir():
        file.unlink()
    assert pickle.loads(pickled).solve(until=1)["u"][-1] == pytest.approx(np.exp(-2), rel=1e-3)


def test_models_states_solutions_and_errors_cross_processes(spm):
    first = spm.solve("Discharge at 1C for 1 minute")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        second = pool.submit(spm.solve, "Rest for 1 minute", state=first.state).result()
        failure = pool.submit(spm.solve, ["Rest for 10 s", "Hold at 40 V for 1 s"]).exception()
    assert np.array_equal(second["V"], spm.solve("Rest for 1 minute", state=first.state)["V"])
    assert second.state == pickle.loads(pickle.dumps(second)).state
    assert failure.solution.t[-1] == 10


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_dropped_models_give_their_memory_back():
    def resident_after(count):
        for _ in range(count):
            cellc.compile("state u: 1 = 1\n1 s * d/dt u = -tanh(u)").solve(until=1)
        gc.collect()
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    warm = resident_after(100)
    assert resident_after(1000) - warm < 2e6


def test_importing_it_imports_nothing_heavy():
    script = (
        "import sys, cellc; print(sorted({'numpy', 'pandas', 'xarray', 'matplotlib', 'pybamm'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_the_command_is_installed_and_its_jobs_can_find_it(tmp_path):
    command = Path(sys.executable).with_name("cellc")
    assert subprocess.run([command, "run", "nothing"], capture_output=True).returncode == 2
    sweep = "sweep spm --vary L_n=90um,95um -o s.csv --shards 2 --slurm job.sh"
    subprocess.run([command, *sweep.split()], cwd=tmp_path, check=True)
    assert f"{command} sweep" in (tmp_path / "job.sh").read_text()
