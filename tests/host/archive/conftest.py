import uuid

import pytest

from pvsoil.archive import open_archive
from tests.support.pipeline import ClickHouse, clickhouse_url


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
