import gc
import uuid

import pytest
from hypothesis import HealthCheck, settings

from pvsoil.archive import open_archive
from tests.support.pipeline import ClickHouse, clickhouse_url
from tests.support.servers import Mosquitto

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # as the `pvsoil` program does


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture(scope="session")
def shards(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    with ClickHouse(folder) as first, ClickHouse(folder) as second:
        yield first, second


@pytest.fixture
def cluster(shards):
    return clickhouse_url(shards, "test_" + uuid.uuid4().hex)


@pytest.fixture(params=["sqlite", "clickhouse"])
def target(request, tmp_path):
    return str(tmp_path / "a.db") if request.param == "sqlite" else request.getfixturevalue("cluster")


@pytest.fixture
def archive(target):
    with open_archive(target, create=True) as opened:
        yield opened


@pytest.fixture
def in_tmp(tmp_path, monkeypatch, caplog):
    """Works in a folder of its own, and gives what the program said beside its results."""
    monkeypatch.chdir(tmp_path)
    caplog.set_level("INFO")
    return caplog
