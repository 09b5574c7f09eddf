import json
from types import SimpleNamespace

import pytest
from clickhouse_driver import Client, errors
from clickhouse_driver.util.escape import escape_params

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import catch_up, outdated
from pvsoil.archive import clickhouse_shard, open_archive
from pvsoil.archive.clickhouse_sql import QUERIES
from pvsoil.archive.rows import Batch, Reject
from pvsoil.logbook.book import Logbook
from pvsoil.logbook.migrate import Progress, migrate_station
from pvsoil_station.core.errors import UserError
from tests.support.pipeline import clickhouse_url, deliver, export, record, stored
from tests.support.programs import run
from tests.support.station import NOON

STATIONS = [f"s{index}" for index in range(6)]
EVENT = {"seq": 900, "time": NOON, "event": "wash_ref", "note": "it's"}


def fill(archive):
    for station in STATIONS:
        deliver(archive, station, *(record(seq) for seq in range(1, 200)), EVENT)
    archive.store(Batch(rejects=[Reject(1, "s0", "bad", "x")]))


def test_each_station_lives_on_one_shard_and_the_order_of_the_shards_is_checked(cluster, shards):
    with open_archive(cluster, create=True) as archive:
        fill(archive)
    database = cluster.rpartition("/")[2]
    held = [
        Client("127.0.0.1", shard.port).execute(f"SELECT DISTINCT station FROM {database}.records") for shard in shards
    ]
    assert all(held)
    assert sorted(name for rows in held for (name,) in rows) == STATIONS
    with pytest.raises(UserError, match="shard 2 of 2"):
        open_archive(clickhouse_url(shards[::-1], database))
    Client("127.0.0.1", shards[0].port).execute(f"INSERT INTO {database}.meta VALUES", [(2, 0, 2, "z")])
    with pytest.raises(UserError, match="newer pvsoil"):
        open_archive(cluster)


def test_a_password_is_never_shown(cluster):
    result = run("pvsoil", "export", "--db", cluster.replace("//", "//nobody:hunter2@"), "--table", "daily", status=2)
    assert "ClickHouse at 127.0.0.1" in result.stderr
    assert "hunter2" not in result.stderr


@pytest.mark.slow
def test_migration_there_and_back_resumes_and_keeps_everything(cluster, tmp_path):
    first, last = str(tmp_path / "first.db"), str(tmp_path / "last.db")
    with open_archive(first, create=True) as source, open_archive(cluster, create=True) as target:
        fill(source)
        migrate_station(source, target, source.states()[0], Progress())  # as if it had been stopped here
    assert "Copied 995 records. All 1194" in run("pvsoil", "migrate", "--from", first, "--to", cluster).stdout
    run("pvsoil", "migrate", "--from", cluster, "--to", last)
    for table in ("records", "events", "daily", "quarantine"):
        assert export(last, table) == export(first, table) != []


def test_migration_into_an_archive_that_went_its_own_way_keeps_the_records_of_both(cluster, tmp_path):
    with open_archive(str(tmp_path / "a.db"), create=True) as source, open_archive(cluster, create=True) as target:
        deliver(source, "roof", record(1))
        deliver(target, "roof", record(1, poa=5.0))
        for _ in range(2):
            migrate_station(source, target, source.states()[0], Progress())
    assert [(row["stream"], row["poa"]) for row in export(cluster, "records")] == [("s1", 5.0), ("s1~1", 948.0)]


class Embedded:
    """The driver's interface, on the current ClickHouse that chdb embeds."""

    def __init__(self, session):
        self.session, self.statements = session, set()
        major = int(str(session.query("SELECT version()")).strip('"').split(".")[0])
        self.connection = SimpleNamespace(server_info=SimpleNamespace(version_major=major))

    def execute(self, sql, values=None):
        self.statements.add(sql)
        if isinstance(values, list):
            literal = lambda v: f"unhex('{v.hex()}')" if isinstance(v, bytes) else escape_params({0: v}, None)[0]  # noqa: E731
            sql += ",".join("(" + ",".join(str(literal(value)) for value in row) + ")" for row in values)
        elif values:
            sql %= escape_params(values, None)
        try:
            text = str(self.session.query(sql, "JSONCompactEachRow"))
        except RuntimeError as error:
            raise errors.ServerException(str(error), int(str(error).split("Code: ")[1].split(".")[0])) from None
        return [tuple(json.loads(line)) for line in text.splitlines() if line]

    def disconnect(self):
        pass


def test_every_statement_also_runs_on_a_current_clickhouse(tmp_path, monkeypatch):
    session = pytest.importorskip("chdb.session").Session(str(tmp_path / "chdb"))
    session.query("SET output_format_json_quote_64bit_integers = 0")
    client = Embedded(session)
    monkeypatch.setattr(clickhouse_shard, "Client", lambda *_, **__: client)
    url = "clickhouse://embedded/pvsoil"
    try:
        with open_archive(url, create=True) as archive:
            for poa in (948.0, 1.0):
                deliver(archive, "roof", record(1, poa=poa), record(2, poa=poa), EVENT, {"seq": 5})
            catch_up(archive, outdated(archive))
            assert Logbook(archive, "roof").readings().fields["poa"].tolist() == [948.0, 948.0]
            assert views.fleet(archive, 5).rows[0].sr == pytest.approx(0.95065, abs=1e-4)
            assert (len(archive.shapes("roof")), len(archive.rejects()), len(stored(url, "roof"))) == (1, 2, 5)
        assert "fsync_after_insert = 1" in str(session.query("SHOW CREATE TABLE pvsoil.records"))
    finally:
        session.close()
    assert client.connection.server_info.version_major >= 24
    assert set(QUERIES.values()) <= client.statements
