import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import citymds
from citymds.kernels import compiler, pipeline
from citymds.kernels.vectors import absolute, load, minimum, store, total, where


def blend(values, out):
    vector = load(values, (0,))
    store(out, (0,), where(vector < 0.5, absolute(vector - 1.0) * 2.0, minimum(vector, 0.75) / 4.0))
    return total(vector)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_vectors_compute_what_numpy_does_in_one_instruction_for_all_lanes(dtype):
    values = np.linspace(0, 1, 64 // np.dtype(dtype).itemsize, dtype=dtype)
    out = np.empty_like(values)
    compiled = numba.njit(pipeline_class=pipeline.KernelPipeline)(blend)
    assert compiled(values, out) == pytest.approx(values.sum())
    assert out == pytest.approx(np.where(values < 0.5, abs(values - 1) * 2, np.minimum(values, 0.75) / 4))
    assert f"<{len(values)} x " in compiled.inspect_llvm(compiled.signatures[0])


def test_vector_loads_are_bounds_checked_on_request():
    with pytest.raises(IndexError):
        numba.njit(boundscheck=True)(blend)(np.zeros(7), np.zeros(8))


def test_this_numba_has_the_hooks_that_keep_compiling_short():
    assert pipeline._USABLE


def test_a_kernel_without_a_cache_folder_still_runs():
    scope = {}
    exec("def double(x):\n    return 2 * x", scope)  # no source file, so Numba finds no place for a cache
    assert compiler.kernel(scope["double"])(21) == 42


def test_an_edit_to_a_callee_in_another_file_reaches_the_cached_kernel(tmp_path):
    shutil.copytree(
        Path(citymds.__file__).parent, tmp_path / "citymds", ignore=shutil.ignore_patterns("__pycache__")
    )
    kernels, header = (
        tmp_path / "citymds" / "kernels",
        "from citymds.kernels.compiler import kernel, routine\n",
    )
    (kernels / "outer.py").write_text(
        header + "from .inner import value\n@kernel\ndef get():\n    return value()\n"
    )
    script = "from citymds.kernels.outer import get; print(get(), len(get.stats.cache_hits))"

    def run(value):
        (kernels / "inner.py").write_text(header + f"@routine\ndef value():\n    return {value}\n")
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", script], env=environment, text=True
        ).split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
