"""No typing slip brings a value under `sources`, `alerts` or `cluster` into a message.

Nothing connects: each driver is replaced by one that fails, and quotes all that it was given.
"""

import logging
import os
import random
import re
import socket
from unittest import mock
from urllib.parse import quote

import pytest
import yaml
from dagster._utils.error import serializable_error_info_from_exc_info
from pydantic import SecretStr

from wind_assets.alerts.channels import Channel, SendFailure
from wind_assets.alerts.delivery import deliver_test_message
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.loading import load_farm
from wind_assets.farm.masking import masked
from wind_assets.farm.source_settings import SourceSettings
from wind_assets.ingest.sources.pulling import pull_sources
from wind_assets.orchestration.home import activate_home
from wind_assets_tests.farm.test_loading import MINIMAL

SECTIONS = [
    """\
sources:
  - name: db
    query: >
      SELECT * FROM scada WHERE ts >= :since
    url: postgresql://reader:SECRET@127.0.0.1:1/plant
    options: {password: SECRET, sslmode: require}
""",
    """\
sources:
  - name: drop
    url: sftp://reader:${SCADA_PASSWORD}@127.0.0.1:1/in
    options:
      passphrase: SECRET
""",
    """\
alerts:
  digest: "07:00"
  urls:
    - mailto://farm:SECRET@127.0.0.1:1?from=a@example.org&to=b@example.org
    - json://127.0.0.1:1/SECRET
""",
    'alerts: {urls: ["json://farm:SECRET@127.0.0.1:1"], monthly: true}\n',
    """\
cluster:
  postgres_url: postgresql://farm:SECRET@127.0.0.1:1/history
  redis_url: redis://:SECRET@127.0.0.1:1/0
""",
]
PASSWORDS = [
    "Hunter2",
    *(f"Hunter2{sign}Zebra9" for sign in "@/#:?,% &ü'"),
    "*Hunter2",
    "!Hunter2",
    "[Hunter2",
    "${Hunter2}",
]
SLIPS = [
    (": ", ":"),
    (": ", " "),
    (": ", "="),
    ("://", ":/"),
    ("://", "//"),
    (r"[:@/,\"{}\[\]$-]", ""),
    (r"[:@/,\"{}\[\]]", r"\g<0>\g<0>"),
    (":", ";"),
    ("\n", " "),
    ("(?m)^", "  "),
    ("(?m)^  ", ""),
    ("(?m)^.*\n", ""),
    ("(?m)^.*\n", r"\g<0>\g<0>"),
    (r"[a-z](?=[a-z]*:)", ""),
]


def with_slip(text, draw):
    pattern, replacement = draw.choice([slip for slip in SLIPS if re.search(slip[0], text)] or SLIPS[9:10])
    found = draw.choice(list(re.finditer(pattern, text)))
    return text[: found.start()] + found.expand(replacement) + text[found.end() :]


@pytest.fixture
def quoting_drivers(monkeypatch):
    def refuse(*given, **named):
        raise OSError(f"Cannot use {given} {named}")

    monkeypatch.setattr(pytest.importorskip("psycopg2"), "connect", refuse)
    monkeypatch.setattr(pytest.importorskip("paramiko").SSHClient, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    pytest.importorskip("dagster_celery")


def messages_of(folder):
    """What the user is told, and for an error also what Dagster would record of it."""
    try:
        farm = load_farm(folder.settings_file)
        told = [pull.problem for pull in pull_sources(folder, farm.sources, farm.input, farm.start)]
        if farm.alerts.urls:
            told += deliver_test_message(folder, farm)
        if farm.cluster.urls():
            told.append(activate_home(folder, farm))
            # As dagster-postgres does when it retries.
            logging.getLogger().warning("Retrying: %s", farm.cluster.postgres_url.get_secret_value())
    except WindAssetsError as error:
        return serializable_error_info_from_exc_info((type(error), error, error.__traceback__)).to_string()
    return str(told)


@pytest.mark.usefixtures("quoting_drivers")
@pytest.mark.parametrize("section", range(len(SECTIONS)))
def test_no_typing_slip_shows_a_password(tmp_path, caplog, capsys, section):
    messages = set()
    for seed in range(120):
        draw, folder = random.Random(f"{section} {seed}"), FarmFolder.at(tmp_path / str(seed))
        password = draw.choice(PASSWORDS[: draw.choice([1, None]) if seed else 1])
        text = SECTIONS[section].replace("SECRET", password)
        for _ in range(seed % 3):
            text = with_slip(text, draw)
        folder.root.mkdir()
        folder.settings_file.write_text(MINIMAL + text, encoding="utf-8")
        with mock.patch.dict(os.environ, SCADA_PASSWORD=password):
            message = messages_of(folder)
        stored = [path.read_bytes() for path in folder.state.rglob("*") if path.is_file()]
        shown = f"{message} {caplog.text} {capsys.readouterr()} {stored}"
        assert not re.search("hunter2|zebra9", shown, re.IGNORECASE), f"{text}\n{message}"
        messages.add("WindAssetsError" in message)
    assert messages == {True, False}


@pytest.mark.parametrize("has_libyaml", [True, False])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "sources: [{name: a, url: b, options: {password:Hunter2}}]",
            "line 5: sources.0.options: should hold",
        ),
        ("alerts: {json://Hunter2@host}", "line 5: alerts: unknown key. The keys here are: urls"),
        ("alerts: {url: json://Hunter2@host}", "unknown key. Did you mean 'urls'?"),
        ("alerts: {digest: json://Hunter2@host}", "alerts.digest: should be a time of day"),
        ("alerts: {urls: [[json://Hunter2@host]]}", "line 5: alerts.urls.0"),
        ("cluster: {Hunter2, Hunter2}", "line 5, column 20: this key is set twice"),
        ("cluster: {redis_url: *Hunter2}", "line 5, column 22: not valid YAML"),
        ("cluster:{redis_url:Hunter2, postgres_url: b}", "unknown key 'cluster...'"),
    ],
)
def test_a_slip_is_named_by_its_place(tmp_path, monkeypatch, has_libyaml, line, message):
    if not has_libyaml:
        monkeypatch.delattr(yaml, "CBaseLoader", raising=False)
    folder = FarmFolder.at(tmp_path)
    folder.settings_file.write_text(f"{MINIMAL}{line}\n", encoding="utf-8")
    shown = messages_of(folder)
    assert message in shown and "Hunter2" not in shown


@pytest.mark.usefixtures("quoting_drivers")
@pytest.mark.parametrize("query", [None, "SELECT * FROM scada WHERE ts >= :since"])
@pytest.mark.parametrize(
    ("login", "options", "place"),
    [
        ("u:${Hunter2}", {}, "The environment variable in this source's url"),
        ("${READER}:${Hunter2}", {}, "Environment variable 2 of 2 in this source's url"),
        ("u", {"password": "${Hunter2}"}, "The environment variable in this source's options.password"),
    ],
)
def test_an_unset_variable_is_named_by_its_place(tmp_path, monkeypatch, query, login, options, place):
    monkeypatch.setenv("READER", "reader")
    url = f"{'postgresql' if query else 'sftp'}://{login}@127.0.0.1:1/db"
    source = {"name": "db", "url": url, "options": options} | ({"query": query} if query else {})
    folder = FarmFolder.at(tmp_path)
    folder.settings_file.write_text(MINIMAL + yaml.safe_dump({"sources": [source]}), encoding="utf-8")
    shown = messages_of(folder)
    stored = [path.read_text() for path in folder.state.rglob("*.json")]
    assert f"{place} is not set" in shown
    assert stored and "Hunter2" not in f"{shown} {stored}"


@pytest.mark.parametrize("slip", ["u:Hunter2@", "Hunter2 ", "url=", "- "])
def test_an_alert_url_with_text_before_its_scheme_is_refused_unsent(tmp_path, slip):
    folder, alerts = FarmFolder.at(tmp_path), {"urls": [f"{slip}json://127.0.0.1:1/x"]}
    folder.settings_file.write_text(MINIMAL + yaml.safe_dump({"alerts": alerts}), encoding="utf-8")
    with mock.patch("apprise.Apprise.notify") as notify:
        shown = messages_of(folder)
    notify.assert_not_called()
    assert SendFailure.BAD_URL.value[:30] in shown and "Hunter2" not in shown


@pytest.mark.parametrize("spelt", [str, str.lower, quote, ascii, lambda text: repr(text.encode())])
def test_a_value_is_masked_however_a_library_spells_it(spelt):
    assert (
        masked(f"login {spelt('Grün!Süd 77')} was\n refused", ["Gr%C3%BCn!Süd 77"]) == "login *** was refused"
    )


def test_a_query_s_names_are_shown_but_not_its_text_nor_a_setting_that_it_swallowed():
    query = "SELECT * FROM gone WHERE site = 'Zebra9' AND ts >= :since\n options: {password: Hunter2}"
    source = SourceSettings(name="db", url="sqlite:///a.db", query=query)
    assert source.without_secrets("no table gone, near 'Zebra9' Hunter2}") == "no table gone, near ***"


@pytest.mark.parametrize(("scheme", "shown"), [("json", "json"), ("https", "https"), ("Hunter2json", "url")])
def test_a_channel_is_named_only_by_a_scheme_that_exists(scheme, shown):
    assert Channel(SecretStr(f"{scheme}://127.0.0.1:1/x")).name.partition("-")[0] == shown
