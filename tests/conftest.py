import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the folder ../shared, with the reference data, is absent")
    return SHARED


@pytest.fixture(scope="session")
def dome(shared):
    return shared / "synthetic" / "dome"


@pytest.fixture(scope="session")
def foothills(shared):
    return shared / "synthetic" / "foothills"


@pytest.fixture(scope="session")
def chalk(shared):
    return shared / "synthetic" / "chalk"


@pytest.fixture(scope="session")
def reek_files(shared):
    folder = shared / "real" / "horizons" / "reek"
    return [folder / f"{name}reek_rota.gri" for name in ("top", "mid", "low", "base")]


@pytest.fixture(scope="session")
def teapot_files(shared):
    return [shared / "real" / "seismic2d" / "teapot" / f"line{name}.sgy" for name in "ABCDE"]


@pytest.fixture(scope="session")
def score(shared, dome):
    def run(kind, path, data=dome):
        command = [sys.executable, "-B", shared / "score.py", kind, data, path]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    return run
