"""Folders with entries that cannot be read, uploads under way, and URLs of several forms."""

import gzip
import io
import os
import time
from datetime import UTC
from types import SimpleNamespace

import fsspec
import pytest
from fsspec.implementations.local import LocalFileSystem
from fsspec.registry import _registry

from wind_assets.ingest.sources import remote_folder
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import cli
from wind_assets_tests.ingest.files import assert_rows, csv, few_rows
from wind_assets_tests.ingest.sources.servers import rclone
from wind_assets_tests.stand_ins import HOST, Webhook

ROWS = few_rows("2014-01-30", "2014-02-02")[["turbine", "timestamp", "wind_speed_ms", "power_kw"]]
TEXT = csv(ROWS).encode()


@pytest.fixture
def share(farm, tmp_path):
    (folder := tmp_path / "share").mkdir()
    farm.set({"name": "drop", "url": str(folder)})
    return folder


def test_entries_that_cannot_be_read_are_named_and_the_rest_is_copied(farm, share, monkeypatch):
    (share / "closed").mkdir()
    (share / "a.csv").symlink_to(share / "gone")
    (share / "b.csv").write_bytes(TEXT)
    (share / "c.csv").write_bytes(TEXT)
    for method in ("ls", "_open"):

        def guarded(system, path, *more, real=getattr(LocalFileSystem, method), **named):  # noqa: B008
            if path.endswith(("closed", "b.csv")):
                raise PermissionError(13, "Permission denied")
            return real(system, path, *more, **named)

        monkeypatch.setattr(LocalFileSystem, method, guarded)
    problem = farm.pull().problem
    assert "drop/a.csv (No such file or directory), drop/b.csv (Permission denied), drop/closed (" in problem
    assert [path.name for path in farm.folder.scada.rglob("*.csv")] == ["c.csv"]
    farm.set({"name": "drop", "url": str(share)}, input={"ignore": ["drop/closed", "*/a.csv", "*/b.csv"]})
    assert_rows(farm.rows(), ROWS)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_line_that_is_half_uploaded_waits(farm, share, encoding):
    text, whole = csv(ROWS[:100]), csv(ROWS).encode(encoding)
    (share / "a.csv").write_bytes(text.rstrip()[:-3].encode(encoding))
    assert_rows(farm.rows(), ROWS[:99])
    assert farm.pull().sentence(UTC).endswith("1 file may be half uploaded, and will be pulled again.")
    for length in (len(whole), len(whole) // 2, 0):  # Finished, and then uploaded once more.
        (share / "a.csv").write_bytes(whole[:length])
        assert_rows(farm.rows(), ROWS)


@pytest.mark.parametrize("clock_ahead", [0, 86400])
def test_a_last_line_without_an_ending_is_taken_once_the_file_rests(farm, share, monkeypatch, clock_ahead):
    (share / "a.csv").write_bytes(TEXT.rstrip())
    os.utime(share / "a.csv", 2 * (time.time() + clock_ahead,))
    assert_rows(farm.rows(), ROWS[:-1])
    later = SimpleNamespace(time=lambda: time.time() + 601, monotonic=time.monotonic)
    monkeypatch.setattr(remote_folder, "time", later)
    assert_rows(farm.rows(), ROWS)
    assert farm.pull().files_waiting == 0


@pytest.mark.parametrize("name", ["a.parquet", "a.xlsx", "a.csv.gz"])
def test_a_packed_file_waits_for_its_last_bytes(farm, share, name):
    file = io.BytesIO()
    if name.endswith("gz"):
        file.write(gzip.compress(TEXT))
    else:
        (ROWS.to_excel if name.endswith("xlsx") else ROWS.to_parquet)(file, index=False)
    (share / name).write_bytes(file.getvalue()[:-40])
    assert farm.pull().problem is None and not (farm.folder.scada / "drop" / name).exists()
    (share / name).write_bytes(file.getvalue())
    assert_rows(farm.rows(), ROWS)


def test_azure_s_container_stays_in_the_url(farm, monkeypatch):
    asked = []

    class Azure(fsspec.AbstractFileSystem):
        protocol = "abfss"

        def ls(self, path, detail):
            asked.append((path, self.storage_options))
            return []

    monkeypatch.setitem(_registry, "abfss", Azure)
    assert farm.set({"name": "drop", "url": "abfss://exports@account.invalid/in"}).pull().problem is None
    assert asked == [("exports@account.invalid/in", {})]


def test_a_url_with_one_slash_is_not_taken_for_a_path(farm):
    problem = farm.set({"name": "drop", "url": f"sftp:/me:hunter2@{HOST}/in"}).pull().problem
    assert "not that of a folder" in problem and "hunter2" not in problem


@pytest.mark.system
def test_sftp_with_a_key_in_the_home_folder(farm, share, tmp_path, monkeypatch):
    import paramiko

    key = paramiko.ECDSAKey.generate()
    (public := tmp_path / "authorized").write_text(f"{key.get_name()} {key.get_base64()}\n")
    (share / "a.csv").write_bytes(TEXT)
    with rclone("sftp", share, "--authorized-keys", public) as port:
        monkeypatch.setenv("HOME", str(tmp_path))
        farm.set({"name": "drop", "url": f"sftp://me@{HOST}:{port}/", "options": {"key_filename": "~/key"}})
        assert "key_filename is not a file" in farm.pull().problem
        key.write_private_key_file(str(tmp_path / "key"))
        assert_rows(farm.rows(), ROWS)


def test_a_link_in_a_circle_multiplies_no_file(farm, share):
    (share / "a.csv").write_bytes(TEXT)
    (share / "again").symlink_to(share)
    assert "Look in again" in farm.pull().problem and not list(farm.folder.scada.rglob("*.csv"))


@pytest.mark.parametrize(
    "slip",
    [{"options": {"password:Hunter2": None}}, {"url": f"sftp//me:Hunter2@{HOST}/in"}, {"url": "Hunter2"}],
)
def test_a_slip_is_alerted_and_stored_without_the_password(farm, monkeypatch, slip):
    leave_out_dagster(monkeypatch)
    with Webhook() as webhook:
        farm.set({"name": "drop", "url": "in"} | slip, alerts={"urls": [webhook.url]})
        farm.folder.state.mkdir(exist_ok=True)  # As after an earlier run.
        shown = cli("run", farm.root, code=1)
    stored = [path.read_bytes() for path in farm.folder.state.rglob("*") if path.is_file()]
    assert len(webhook.received) == 1 and "Hunter2" not in f"{shown} {webhook.received} {stored}"
