from datetime import date

import numpy as np
import pandas as pd
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.storage.file_store import FileStore
from wind_assets.storage.frames import decode_state, encode_state, to_table
from wind_assets.storage.partition import Key, Partition

MONTH = date(2020, 1, 1)


def partition(fingerprint, turbine="T1"):
    return Partition(fingerprint, to_table("segments", turbine, pd.DataFrame()), "{}", {"of": turbine})


def test_a_partition_is_found_by_its_fingerprint_alone_and_replaces_the_one_before(tmp_path):
    folder, key = FarmFolder.at(tmp_path), Key("segments", "T1", MONTH)
    for fingerprint in ("aa", "bb"):
        FileStore(folder).put(key, partition(fingerprint))
    store = FileStore(folder)
    assert (store.get(key, "aa"), store.get(key, "bb")) == (None, partition("bb"))
    assert list(store.stored("segments", "T1")) == [(MONTH, "bb")]


def test_any_names_stay_apart_and_inside_the_folder(tmp_path):
    names = ["t1", "T1", "../../T1", "T/1", "T|1", "CON", "風" * 300]
    store = FileStore(FarmFolder.at(tmp_path / "farm"))
    for name in names:
        with store.writing("segments", name):
            store.put(Key("segments", name, MONTH), partition("aa", name))
    assert [store.summary(Key("segments", name, MONTH), "aa")["of"] for name in names] == names
    directories = {path.parent for path in tmp_path.rglob("*.arrows")}
    assert len({path.name.lower() for path in directories}) == len(names)
    assert {path.parent for path in directories} == {tmp_path / "farm/.wind-assets/partitions/segments"}


def test_a_state_comes_back_exactly():
    numbers = np.random.default_rng(1).normal(size=(2, 3))
    time = np.datetime64("2020-01-01T00:10", "us")
    back = decode_state(encode_state({"array": numbers, "day": MONTH, "time": time, "last": (-np.inf, 0.1)}))
    assert np.array_equal(back.pop("array"), numbers)
    assert back == {"day": MONTH, "time": time, "last": [-np.inf, 0.1]}


def test_a_state_refuses_what_it_could_not_restore():
    with pytest.raises(TypeError):
        encode_state({"objects": np.array([object()])})
