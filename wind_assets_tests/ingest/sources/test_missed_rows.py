"""A pull fetches the rows that it may have missed, or says which. With SQLite."""

import random
from contextlib import suppress

import pandas as pd
import pytest

from wind_assets.ingest.sources import pulled_files
from wind_assets.results.overview import input_notices
from wind_assets_tests.farms import cli
from wind_assets_tests.ingest.files import assert_rows, few_rows, one_turbine, tagged, wide
from wind_assets_tests.ingest.sources.conftest import DATABASE, QUERY, as_the_release_left_it

CORE = ["turbine", "timestamp", "wind_speed_ms", "power_kw"]
SIGNALS = {"wind_speed_ms": "WindSpeed", "power_kw": "Power"}
ROWS = few_rows("2014-01-01", "2014-04-30")[CORE].dropna()
ROWS = ROWS[ROWS["timestamp"].dt.minute == 0].astype({"turbine": str}).reset_index(drop=True)
TIMES, SECOND = ROWS["timestamp"], ROWS["turbine"] == "R80721"


def stored(farm, folder="db"):
    files = sorted((farm.folder.scada / folder).glob("*.csv"))
    return pd.concat(pd.read_csv(path, parse_dates=["timestamp"]) for path in files)


def pulled(farm):
    assert farm.pull().problem is None
    return stored(farm)


@pytest.mark.parametrize(
    "shaped",
    [
        lambda rows: rows,
        lambda rows: rows.assign(timestamp=rows["timestamp"].dt.strftime("%Y-%m-%dT%H:%M:%S")),
        lambda rows: rows.assign(timestamp=rows["timestamp"].dt.strftime("%Y-%m-%d %H:%M:%S-05:00")),
        lambda rows: wide(rows, SIGNALS, time="timestamp"),
        lambda rows: tagged(rows, SIGNALS).rename(columns={"time": "timestamp"}).dropna(),
    ],
    ids=["long", "iso", "offset", "wide", "tagged"],
)
def test_a_turbine_that_is_20_days_late_is_fetched(farm, shaped):
    rows, late = ROWS[TIMES >= "2014-04-01"], SECOND & (TIMES >= "2014-04-10")
    before = farm.insert(shaped(ROWS[(TIMES >= "2014-04-01") & ~late])).rows().dropna(subset="power_kw")
    farm.execute("DELETE FROM scada")
    # None of the rows that come is within the look-back.
    farm.insert(shaped(rows[(~late | (TIMES < "2014-04-15"))[rows.index]]))
    hours = (
        farm.rows().set_index(["turbine", "timestamp"]).drop(before.set_index(["turbine", "timestamp"]).index)
    )
    assert set(ROWS["power_kw"][late & (TIMES < "2014-04-15")]) == set(hours["power_kw"].dropna())


@pytest.mark.parametrize(
    "late",
    [
        SECOND & TIMES.between("2014-03-20 07:00", "2014-03-20 11:00"),
        SECOND & (TIMES >= "2014-01-15"),
        SECOND,
    ],
    ids=["hours in the past", "back after months", "a new turbine"],
)
def test_rows_that_come_behind_the_look_back_are_fetched(farm, late):
    farm.insert(ROWS[~late]).pull()
    assert_rows(pulled(farm.insert(ROWS[late])), ROWS)
    assert farm.pull().gaps == []


def test_a_gap_that_is_too_old_is_named_until_it_is_pulled(farm):
    late = SECOND & TIMES.between("2014-01-10 01:00", "2014-01-12 00:00")
    farm.insert(ROWS[~late]).pull()
    assert "R80721 49 hours between 2014-01-10 and 2014-01-12" in " ".join(
        cli("pull", farm.insert(ROWS[late]).root).split()
    )
    assert "gaps" not in cli("pull", farm.root, "--from", "2014-01-10", "--to", "2014-01-12")
    assert_rows(stored(farm), ROWS)


@pytest.mark.parametrize("stray", ["2099-01-01", "today"])
@pytest.mark.parametrize("by_the_release", [False, True])
def test_a_stray_row_does_not_hide_that_the_database_is_behind(farm, stray, by_the_release):
    rows = ROWS.assign(timestamp=TIMES + (pd.Timestamp.today().normalize() - pd.Timestamp("2014-05-02")))
    stray, behind = rows[:1].assign(timestamp=pd.Timestamp(stray).normalize()), TIMES >= "2014-03-17"
    farm.insert(pd.concat([rows[~behind], stray])).pull()
    if by_the_release:
        as_the_release_left_it(farm, reached=pd.Timestamp.today().isoformat())
    assert_rows(pulled(farm.insert(rows[behind])), pd.concat([rows, stray]))


def test_a_late_entry_of_a_log_is_fetched(farm):
    log = pd.DataFrame({"turbine": ["A1", "A2"], "start": ["2014-04-30 04:00:00", "2014-04-10 04:00:00"]})
    log = log.assign(end=log["start"].str.replace("04:", "05:"), status="Stop", code=5, message="Ice")
    farm.insert(log[:1]).set(DATABASE | {"query": QUERY.replace("timestamp", "[end]")}).pull()
    farm.insert(log[1:]).pull()
    assert sorted(pd.read_csv(farm.folder.scada / "db" / "events.csv")["turbine"]) == ["A1", "A2"]


def test_renamed_turbines_replace_the_old_but_for_rows_that_the_database_has_lost(farm):
    farm.insert(ROWS).pull()
    farm.execute("DELETE FROM scada WHERE timestamp < '2014-02-10 12'")
    farm.set(DATABASE | {"query": QUERY.replace("*", f"'W' || turbine AS {', '.join(CORE)}")})
    outcome, renamed = farm.pull(), TIMES >= "2014-02-10 12:00"
    assert_rows(farm.rows(), ROWS.assign(turbine=ROWS["turbine"].mask(renamed, "W" + ROWS["turbine"])))
    assert (outcome.rows_replaced, outcome.gaps) == (renamed.sum(), [])
    assert_rows(
        stored(farm, "db/.replaced").query("turbine < 'W'").drop_duplicates(), ROWS[TIMES >= "2014-02"]
    )
    farm.execute("DELETE FROM scada WHERE turbine = 'R80711'")
    assert len(pulled(farm)) == len(ROWS)


@pytest.mark.parametrize("where", ["query", "table"])
def test_a_correction_wins_although_a_column_was_dropped(farm, where):
    farm.insert(ROWS.assign(pitch=3.0)).pull()
    farm.execute("UPDATE scada SET power_kw = 7")
    if where == "query":
        farm.set(DATABASE | {"query": QUERY.replace("*", ", ".join(CORE))})
    else:
        farm.execute("ALTER TABLE scada DROP COLUMN pitch")
    assert_rows(farm.rows(), ROWS.assign(power_kw=7.0))
    assert_rows(stored(farm), ROWS.assign(power_kw=7.0))
    assert_rows(stored(farm, "db/.replaced").drop_duplicates(), ROWS.assign(pitch=3.0))


@pytest.mark.parametrize("empty", [SECOND, True], ids=["one turbine", "all"])
@pytest.mark.parametrize("by_the_release", [False, True])
def test_rows_without_values_are_asked_for_again(farm, empty, by_the_release):
    rows = ROWS.assign(id=ROWS.index)
    placeholders = rows.copy()
    placeholders.loc[empty & (TIMES >= "2014-04-10"), list(SIGNALS)] = None
    farm.insert(placeholders).pull()
    if by_the_release:
        as_the_release_left_it(farm, reached="2014-04-30T00:00:00")
    farm.execute("DELETE FROM scada")
    assert_rows(pulled(farm.insert(rows)), ROWS)


@pytest.mark.parametrize(
    "change, codes, replaced",
    [
        ("UPDATE scada SET code = 9 WHERE code = 1", [2, 3, 4, 5, 9], [1]),
        ("UPDATE scada SET start = '2014-04-01 02:00:00' WHERE code = 1", [1, 2, 3, 4, 5], [1]),
        (
            "UPDATE scada SET start = '2014-04-20 04:00:05', [end] = '2014-04-21 00:00:00' WHERE code = 5",
            [1, 2, 3, 4, 5],
            [5],
        ),
        ("DELETE FROM scada WHERE code = 4", [1, 2, 3, 5], [4]),
        ("DELETE FROM scada WHERE [end] < '2014-04-08'", [1, 2, 3, 4, 5], []),
        ("DELETE FROM scada WHERE turbine = 'A1'", [1, 2, 3, 4, 5], []),
    ],
    ids=["code", "start", "closed and moved", "withdrawn", "purged by its end", "a turbine purged"],
)
def test_a_corrected_entry_of_a_log_replaces_the_old_and_a_purged_one_stays(farm, change, codes, replaced):
    entries = [
        ("A1", "2014-04-01 04:00:00", "2014-04-01 05:00:00", 1),
        ("A1", "2014-04-01 04:00:00", "2014-04-09 05:00:00", 2),
        ("A1", "2014-04-05 04:00:00", "2014-04-05 05:00:00", 3),
        ("A1", "2014-04-12 04:00:00", "2014-04-12 05:00:00", 4),
        ("A2", "2014-04-20 04:00:00", None, 5),
        ("A1", "2013-04-20 04:00:00", "2013-04-20 05:00:00", 0),
    ]
    log = pd.DataFrame(entries, columns=["turbine", "start", "end", "code"]).assign(status="Stop")
    query = "SELECT * FROM scada WHERE [end] >= :since OR [end] IS NULL"
    farm.insert(log.assign(message="Ice")).set(DATABASE | {"query": query}).pull()
    farm.execute(change)
    assert (farm.pull().rows_replaced, farm.pull().files_written) == (len(replaced), 0)
    found = pd.read_csv(farm.folder.scada / "db" / "events.csv")
    assert sorted(found["code"]) == [0, *codes]
    assert set(farm.execute("SELECT start, code FROM scada")) <= set(found.set_index(["start", "code"]).index)
    aside = (farm.folder.scada / "db").glob(".replaced/*")
    assert [code for path in aside for code in pd.read_csv(path)["code"]] == replaced


@pytest.mark.parametrize(
    "prefix, purged_until", [("", "2014-03-20 12"), ("W", "2014-03-20 12"), ("", "2015")]
)
def test_a_new_query_keeps_the_history_of_a_turbine_that_was_purged(farm, prefix, purged_until):
    farm.insert(ROWS.assign(pitch=3.0)).set(DATABASE | {"query": QUERY.replace("*", ", ".join(CORE))}).pull()
    farm.execute(f"DELETE FROM scada WHERE turbine = 'R80721' AND timestamp < '{purged_until}-'")
    farm.execute(f"UPDATE scada SET turbine = '{prefix}' || turbine WHERE turbine != 'R80721'")
    expected = ROWS.assign(turbine=ROWS["turbine"].where(SECOND, prefix + ROWS["turbine"]))
    found = pulled(farm.set(DATABASE))
    assert_rows(found, expected)
    assert found["pitch"].count() == farm.execute("SELECT count(*) FROM scada")[0][0]
    assert farm.pull().gaps == []


@pytest.mark.parametrize("stamp", ["9999-12-31 23:59:59", "n/a"])
@pytest.mark.parametrize("stored_before", [False, True])
def test_a_row_without_a_readable_time_is_named_and_sets_no_file_aside(farm, stamp, stored_before):
    rows, line = ROWS[TIMES >= "2014-04-20"], f"{','.join(CORE)}\nR80721,{stamp},7.0,800.0\n"
    if stored_before:
        farm.insert(rows).pull()
        (farm.folder.scada / "db" / "data.csv").write_text(line)
    else:
        farm.insert(rows).execute(f"INSERT INTO scada VALUES ('R80721', '{stamp}', 7, 800)")
    assert "left out 1 row whose time cannot be read" in " ".join(cli("pull", farm.root).split())
    assert_rows(farm.rows(), rows)
    assert (farm.folder.scada / "db" / ".unreadable" / "data.csv").read_text() == line
    farm.execute(f"DELETE FROM scada WHERE timestamp = '{stamp}'")
    assert farm.pull().rows_unreadable == 0


def test_a_byte_that_is_not_utf_8_spoils_only_its_cell(farm):
    farm.insert(ROWS.assign(pitch=3.0)).execute(
        "UPDATE scada SET pitch = CAST(x'b0' AS TEXT) WHERE rowid = 9"
    )
    assert_rows(farm.rows(), ROWS.assign(pitch_deg=pd.Series(3.0, ROWS.index).mask(ROWS.index == 8)))


@pytest.mark.parametrize("month", ["2014-01", "2014-02", "2014-04", "*"])
def test_a_deleted_file_is_fetched_again(farm, month):
    farm.insert(ROWS).pull()
    for path in (farm.folder.scada / "db").glob(f"{month}.csv"):
        path.unlink()
    assert_rows(pulled(farm), ROWS)
    assert farm.pull().gaps == []


def test_a_deleted_file_that_the_database_has_lost_is_named_as_a_gap(farm):
    farm.insert(ROWS).pull()
    farm.execute("DELETE FROM scada WHERE timestamp < '2014-03-01'")
    (farm.folder.scada / "db" / "2014-02.csv").unlink()
    assert {(gap["first_day"], gap["last_day"]) for gap in farm.pull().gaps} == {("2014-01-31", "2014-03-01")}


def test_the_folder_of_a_renamed_source_gets_a_notice(farm):
    def notices():
        return [str(notice) for notice in input_notices(farm.folder, farm.folder.settings()).on_files]

    farm.insert(ROWS[:99]).pull()
    assert notices() == []
    farm.set(DATABASE | {"name": "plant"}).pull()
    (notice,) = notices()
    assert notice.startswith("scada/db/: no source in farm.yaml fills this folder any more")
    (farm.folder.scada / "db" / ".pulled.json").unlink()
    assert notices() == []


def test_a_new_query_with_the_same_rows_sets_nothing_aside(farm):
    farm.insert(ROWS).pull()
    outcome = farm.set(DATABASE | {"query": f"{QUERY} -- all"}).pull()
    assert (outcome.problem, outcome.files_written, outcome.rows_replaced) == (None, 0, 0)


@pytest.mark.parametrize("index", ["timestamp", "power_kw"])
@pytest.mark.parametrize(
    "order",
    [
        "timestamp DESC",
        "rowid DESC LIMIT 999",
        "turbine, rowid DESC LIMIT 999",
        "2 DESC, rowid DESC LIMIT 999",
    ],
)
def test_local_stamps_may_come_newest_first(farm, order, index):
    rows = one_turbine("2014-02-12", "2014-02-13")[CORE]
    rows["timestamp"] = pd.date_range("2014-10-25", periods=len(rows), freq="10min")
    rows = pd.concat([rows, rows.assign(turbine="R2")])
    local = rows["timestamp"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris").dt.tz_localize(None)
    source = DATABASE | {"query": f"{QUERY} ORDER BY {order}"}
    farm.insert(rows.assign(timestamp=local)).set(source, input={"timezone": "Europe/Paris"})
    farm.execute(f"CREATE INDEX sorted ON scada ({index})")
    assert_rows(farm.rows(), rows)


@pytest.mark.parametrize("seed", range(12))
def test_the_farm_ends_with_the_database_s_rows_or_names_those_that_it_lacks(farm, monkeypatch, seed):
    draw, rows, write = random.Random(seed), ROWS.copy(), pulled_files._write_rows
    day = (TIMES - TIMES.min()).dt.days
    arrives = day.copy()
    for _ in range(4):
        first, turbine = draw.randrange(1, 120), draw.choice([SECOND, ~SECOND, True])
        held = turbine & day.between(first, first + draw.choice([0, 3, 30, 90]))
        arrives[held] = draw.choice(
            [day + draw.randrange(100), day[held].max() + draw.randrange(100) + 0 * day]
        )

    def write_or_die(*arguments):
        write(*arguments)
        if draw.random() < 0.15:
            raise KeyboardInterrupt

    done = pd.Series(False, rows.index)
    for today in [*sorted(draw.sample(range(119), 6)), 999]:
        new = (arrives <= today) & ~done
        farm.insert(rows[new].sample(frac=1, random_state=seed))
        # A correction is promised only within the look-back.
        if (recent := done & (day >= day[done].max() - 5) & (day % 2 == today % 2)).any():
            rows.loc[recent, "power_kw"] = today
            farm.insert(rows[recent], f"fix{today}").execute(
                f"UPDATE scada SET power_kw = {today} "
                f"WHERE (turbine, timestamp) IN (SELECT turbine, timestamp FROM fix{today})"
            )
        done |= new
        if draw.random() < 0.15:
            farm.set(DATABASE | {"query": f"{QUERY} -- {today}"})
        with monkeypatch.context() as dying, suppress(KeyboardInterrupt):
            dying.setattr(pulled_files, "_write_rows", write_or_die)
            farm.pull()
        outcome = farm.pull()
        assert outcome.problem is None

    found = stored(farm).set_index(["turbine", "timestamp"]).index
    lacking = ~rows.set_index(["turbine", "timestamp"]).index.isin(found)
    assert_rows(stored(farm), rows[~lacking])
    named = {gap["turbine"]: gap for gap in outcome.gaps}
    for turbine, times in rows[lacking].groupby("turbine")["timestamp"]:
        gap = named[turbine]
        assert gap["first_day"] <= f"{times.min():%F}" and f"{times.max():%F}" <= gap["last_day"]
        assert len(times) <= gap["hours"] and times.min() < TIMES.max() - pd.Timedelta(days=59)
