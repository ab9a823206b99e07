"""What a type checker sees of the public names."""

import re
import subprocess
import sys
from pathlib import Path

import citymds

RIGHT = """
import pathlib, numpy as np, citymds
data = citymds.read(pathlib.Path("a.csv"), input="features", ignore_columns=["id", 3], sheet=2)
result: citymds.Result = citymds.fit(data, dims=3, method=citymds.Meal(max_pop=5), weights=np.ones((3, 3)))
citymds.fit([[0, 1], [1, 0]], init=result, progress=lambda progress: print(progress.seconds))
citymds.Features([[1.0, None], [2.0, 3.0]], labels=["a", "b"])
error: float = citymds.diagnose(result).stress_1 + result.relative_error
citymds.plots.map(result, color_by=["x", "y"], metadata={"size": [1, 2]}).set_title("A map")
citymds.CityBlockMDS(2, random_state=0).fit(np.eye(3)).transform(np.eye(3)).mean()
citymds.scree(citymds.datasets.hypercube(3)).error.min()
"""
WRONG = [
    "citymds.fitt(1)",
    "citymds.fit(data, dimz=2)",
    "citymds.fit(data, dims='2')",
    "citymds.read('a.csv', delimeter=';')",
    "citymds.read('a.csv', skip_rows='1')",
    "result.relative_eror",
    "citymds.plots.mapp(result)",
    "citymds.datasets.hypercube(3).matrics",
    "citymds.Auto(efort=2)",
    "citymds.CityBlockMDS(n_component=2)",
]


def test_mypy_knows_every_public_name_and_catches_misuse(tmp_path):
    revealed = [f"reveal_type(citymds.{name})" for name in citymds.__all__]
    lines = [*RIGHT.splitlines(), *WRONG, *revealed]
    (tmp_path / "user.py").write_text("\n".join(lines))
    # With the project's settings, so that the cache of `make lint` serves.
    command = [sys.executable, "-m", "mypy", tmp_path / "user.py"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    refused = {lines[int(number) - 1] for number in re.findall(r"user.py:(\d+): error", done.stdout)}
    assert refused == set(WRONG), done.stdout
    types = re.findall(r'Revealed type is "(.*)"', done.stdout)
    assert len(types) == len(revealed) and "Any" not in types
