import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import olp_gym
from olp_gym import OLPError, load_scenario
from olp_gym.logs.read import table

RECORDS = [
    {"price": 3.0, "asks": {"cpu": 2, "gpu": {"mem": 8}}, "disks": [1, 2]},
    {"price": 5.0, "asks": None, "disks": None},
    {"price": 4.0, "asks": {"cpu": 4, "gpu": None}, "disks": [3]},
]


def write(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path)
    return path


def numbers(scenario, **options):
    loaded = load_scenario(scenario, **{"capacity": 9} | options)
    return loaded.resources, loaded.sample(0).bids.tolist(), loaded.sample(0).demand.tolist()


def test_nested_values_are_read_as_in_json(tmp_path):
    (tmp_path / "log.json").write_text(json.dumps(RECORDS))
    pq.write_table(nested := pa.Table.from_pylist(RECORDS), tmp_path / "log.parquet", row_group_size=2)
    names = ["asks.cpu", "asks.gpu.mem", "disks.0", "disks.1"]
    for log in (tmp_path / "log.json", tmp_path / "log.parquet", nested, nested.to_pandas(), pd.DataFrame(RECORDS)):
        assert numbers(log) == (names, [3, 5, 4], [[2, 8, 1, 2], [0, 0, 0, 0], [4, 0, 3, 0]])


def test_nested_values_beside_a_plain_resource_count_only_if_they_are_picked(tmp_path):
    log = write(tmp_path / "log", price=[3, 5], cpu=[1, 2], meta=[{"retries": 4}, {"retries": 0}], tags=[[7], []])
    assert numbers(log) == (["cpu"], [3, 5], [[1], [2]])
    assert "ignored: meta.retries (not picked), tags.0 (not picked)" in load_scenario(log, capacity=9).notes
    assert numbers(log, resources="cpu,meta.retries")[2] == [[1, 4], [2, 0]]


def test_the_key_of_a_folder_is_no_resource_unless_it_is_picked(tmp_path):
    pq.write_to_dataset(pa.table({"price": [3, 5], "cpu": [1, 2], "shard": [7, 4]}), tmp_path, partition_cols=["shard"])
    assert numbers(tmp_path) == (["cpu"], [5, 3], [[2], [1]])


def test_the_keys_of_a_map_are_columns(tmp_path):
    asks = pa.array([[("cpu", 2)], None, [("mem", 7), ("cpu", 4)]], pa.map_(pa.string(), pa.int64()))
    log = write(tmp_path / "log", price=[3, 5, 4], asks=asks)
    assert numbers(log) == (["asks.cpu", "asks.mem"], [3, 5, 4], [[2, 0], [0, 0], [4, 7]])


TENTHS = pd.Series([0.1, None, 0.1, 0.1, 2**24 + 2], dtype="float32")
SINGLE = {
    "numpy": TENTHS,
    "nullable": TENTHS.astype("Float32"),
    "arrow": TENTHS.astype("float[pyarrow]"),
    "categories": TENTHS.astype("category"),
    "objects": pd.Series(list(TENTHS.values), dtype=object),
}


@pytest.mark.parametrize("kind", SINGLE)
def test_single_precision_is_the_decimal_that_it_shows(tmp_path, kind):
    frame = pd.DataFrame({"price": [1, 0, 1, 1, 1], "kg": SINGLE[kind]})
    frame.to_parquet(tmp_path / "log")
    for log in (frame, tmp_path / "log"):
        assert numbers(log, resources="kg")[2] == [[0.1], [0], [0.1], [0.1], [2**24 + 2]]
    assert olp_gym.evaluate("greedy", frame, capacity="kg=0.3", integral=True)[0].revenue == [3]


@pytest.fixture
def parts(tmp_path):
    folder = tmp_path / "parts"
    write(folder / "site=a%20b" / "month=10" / "part-0.parquet", price=[7], cpu=np.float32([0.1]), mem=[2])
    write(folder / "site=a%20b" / "month=9" / "part-10.snappy.parquet", price=[5.5], cpu=[3])
    write(folder / "site=a%20b" / "month=9" / "part-2.parquet", cpu=[1, 2], price=[3, 4])
    write(folder / "site=a%20b" / "month=9" / "part-3.parquet", cpu=[], price=[])
    write(folder / "site=c" / "month=__HIVE_DEFAULT_PARTITION__" / "000000_0", price=[8], cpu=[None])
    write(folder / "_temporary" / "part-0.parquet", price=[99], cpu=[9])
    for name in ("_SUCCESS", ".part-0.parquet.crc", "README.md"):
        (folder / name).touch()
    return folder


def test_a_folder_of_parts_is_one_table_in_the_order_of_their_names(parts):
    demand = [[1, 0, 9], [2, 0, 9], [3, 0, 9], [0.1, 2, 10], [0, 0, 0]]
    assert numbers(f"{parts}/", resources="cpu,mem,month") == (["cpu", "mem", "month"], [3, 4, 5.5, 7, 8], demand)
    assert list(load_scenario(parts, capacity="cpu=9", period="site").periods.names) == ["a b", "c"]


def test_verify_reads_the_folder_again(parts, tmp_path):
    olp_gym.evaluate("greedy", parts, capacity="cpu=3", out=tmp_path / "out")
    assert olp_gym.verify(tmp_path / "out")[0].problem is None
    (tmp_path / "moved").mkdir()
    moved = parts.rename(tmp_path / "moved" / "parts")
    assert olp_gym.verify(tmp_path / "out", scenarios=moved)[0].problem is None
    write(moved / "a.parquet", price=[1], cpu=[1])
    assert "the instances are not the same" in olp_gym.verify(tmp_path / "out", scenarios=moved)[0].problem


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: (folder / "part-9.parquet").touch(), "part-9.parquet is damaged"),
        (lambda folder: write(folder / "users.parquet", age=[3]), "'age'.* not parts of one table"),
        (lambda folder: (folder / "_delta_log").mkdir(), "Delta Lake"),
        (lambda folder: (folder / "again").symlink_to(folder), "a link to a folder that it lies in"),
    ],
)
def test_a_folder_that_is_not_one_whole_table_is_refused(parts, spoil, cause):
    spoil(parts)
    with pytest.raises(OLPError, match=cause):
        numbers(parts)


def test_the_limits_hold_for_all_parts_together(parts, monkeypatch):
    monkeypatch.setattr(table, "MAX_BIDS", 4)
    with pytest.raises(OLPError, match="too many rows"):
        numbers(parts)


def test_a_folder_of_other_files_lists_them(tmp_path):
    (tmp_path / "a.csv").write_text("price,cpu\n1,1\n")
    with pytest.raises(OLPError, match=r"a folder with no Parquet file. It holds a.csv: name one"):
        numbers(tmp_path)
