"""Default fits on one thread, by this citymds or an earlier release, in a process of their own.

As a program it reads pickled jobs and writes their outcomes, with whichever citymds is first on the path.
"""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import citymds
from benchmarks.conditions import ROOT

RELEASE, COMMIT = "0.1.0", "3135687"
NOW = "now"


class Outcome(NamedTuple):
    error: float
    seconds: float  # of the processor, for the whole call
    agreed: bool
    tolerance: float


def source_folder(version: str) -> Path:
    """The release is taken from the project's history."""
    if version == NOW:
        return Path(citymds.__file__).parents[1]
    folder = ROOT / "benchmarks" / "runs" / COMMIT
    if not folder.exists():
        archive = subprocess.run(["git", "archive", COMMIT, "src"], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"this benchmark needs a clone that holds commit {COMMIT}")
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(draft, filter="data")
        draft.rename(folder)
    return folder / "src"


def environment(version: str) -> dict[str, str]:
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    return os.environ | threads | {"PYTHONPATH": os.pathsep.join(map(str, (source_folder(version), ROOT)))}


def run_jobs(version: str, jobs: list[dict]) -> list[Outcome]:
    """Each job holds the arguments of `fit`, or else `features` in place of the data."""
    command = [sys.executable, "-m", __spec__.name]
    done = subprocess.run(
        command, input=pickle.dumps(jobs), stdout=subprocess.PIPE, env=environment(version), check=True
    )
    return [Outcome(*row) for row in pickle.loads(done.stdout)]


def _fit(
    method: tuple[str, dict] = ("Auto", {}), features: np.ndarray | None = None, **options: object
) -> tuple:
    from scipy.spatial.distance import pdist

    if features is not None:
        options["data"] = citymds.Features(features, "cityblock")
    began = time.process_time()
    result = citymds.fit(method=getattr(citymds, method[0])(**method[1]), jobs=1, **options)
    seconds, error = time.process_time() - began, result.relative_error
    if features is not None:  # its own figure is an estimate
        delta = pdist(features, "cityblock")
        error = np.linalg.norm(pdist(result.coordinates, "cityblock") - delta) / np.linalg.norm(delta)
    return float(error), seconds, result.stopped_because == "agreement", result.agreement


def _warm_up(jobs: list[dict]) -> None:
    """Load or compile the kernels, so that no job is charged for that."""
    shapes = {
        (job.get("dims", 2), job.get("level", "ratio"), len(job.get("data", range(999))) > 75) for job in jobs
    }
    for dims, level, large in shapes:
        for size in (7, 250) if large else (7,):
            data = citymds.datasets.error_perturbed(size, seed=0)
            citymds.fit(data, dims, level=level, method=citymds.Auto(0.05), seed=0, jobs=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", citymds.FitWarning)
    given = pickle.load(sys.stdin.buffer)
    _warm_up(given)
    pickle.dump([_fit(**job) for job in given], sys.stdout.buffer)
