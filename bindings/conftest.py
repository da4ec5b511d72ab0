"""What the tests of the Python package and of the DuckDB extension share."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def built(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The folder of the synthetic models. `RUNPACK_BUILT` names one that has been made already."""
    if folder := os.environ.get("RUNPACK_BUILT"):
        return Path(folder)
    made = tmp_path_factory.mktemp("built")
    subprocess.run(["cargo", "run", "--quiet", "--example", "built_models", made], cwd=ROOT, check=True)
    return made


@pytest.fixture(scope="session")
def root() -> Path:
    return ROOT


@pytest.fixture(scope="session")
def corpus() -> Path:
    """The real files, which are not in the project."""
    if "RUNPACK_CORPUS" not in os.environ:
        pytest.skip("needs RUNPACK_CORPUS")
    return Path(os.environ["RUNPACK_CORPUS"])
