import json
import re
import shlex

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import olp_gym
from olp_gym import OLPError, load_scenario

RNG = np.random.default_rng(5)
N = 200
BASE = {"price": RNG.uniform(1, 9, N).round(2), "cpu": RNG.integers(1, 9, N)}
TIMES = np.cumsum(RNG.integers(0, 3, N) * 70)


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return load_scenario(tmp_path / "log.csv", capacity="50%", **options)

    return load


def with_column(name, values):
    return pd.DataFrame(BASE | {name: values}).to_csv(index=False)


def offers(error):
    return [shlex.split(option)[1] for option in re.findall(r"--resources .*", str(error.value))]


def test_a_timestamp_is_no_resource(load):
    scenario = load("price,cpu,creation_time\n5,4,100\n9,1,250\n8,1,420\n7,1,420\n")
    assert olp_gym.hindsight(scenario.sample(0)).value == pytest.approx(24 + 5 / 8)


LEFT_OUT = {
    "deletionTime": RNG.permutation(TIMES),
    "scheduled_time": np.where(RNG.random(N) < 0.2, np.nan, TIMES),
    "Submit": TIMES,
    "sim_time": TIMES + 0.5,
    "x": RNG.integers(1_700_000_000_000_000, 1_710_000_000_000_000, N),
    "arrival_month": RNG.integers(1, 13, N),
    "fiscal_year": RNG.integers(2024, 2027, N),
    "zipcode": RNG.choice([10115, 80331], N),
    "is_member": RNG.integers(0, 2, N),
    "time": np.arange(N) // 20,
    "user_id": RNG.integers(0, 4, N),
    "room_no": RNG.integers(1, 9, N),
    "booked_on": RNG.integers(1, 9, N),
}
IN_DOUBT = {
    "x": TIMES,
    "nearly": TIMES + RNG.integers(0, 900, N),
    "runs": np.arange(N) % 50 * 3.5,
    "built": RNG.integers(1995, 2025, N),
    "offset": RNG.integers(5_000_000, 5_001_000, N),
    "area": RNG.choice([10115, 80331, 20095], N),
    "stay_month": RNG.integers(1, 13, N),
    "lead_time": RNG.integers(0, 300, N),
    "Guest's age, in $ age": RNG.integers(18, 80, N),
}
KEPT = {
    "cpu_time": np.sort(RNG.integers(1, 90, N)),
    "oven_time": RNG.integers(1, 900, N),
    "memory": RNG.choice([2000, 2048], N),
    "bytes": RNG.integers(1_000_000_000, 1_100_000_000, N),
    "2016-08-01": np.arange(N) // 150,
    "day_3": RNG.integers(0, 2, N),
    "business_class": RNG.integers(0, 3, N),
    "carry_on": RNG.integers(0, 2, N),
    "rooms_no": RNG.integers(1, 4, N),
    "time": RNG.integers(1, 6, N),
}


@pytest.mark.parametrize("name", LEFT_OUT)
def test_what_is_plainly_no_resource_is_left_out(load, name):
    assert load(with_column(name, LEFT_OUT[name])).log.resources == ["cpu"]


@pytest.mark.parametrize("name", KEPT)
def test_what_only_resembles_a_date_is_a_resource(load, name):
    assert load(with_column(name, KEPT[name])).log.resources == ["cpu", name]


@pytest.mark.parametrize("name", IN_DOUBT)
def test_doubt_is_refused_with_options_that_work(load, name):
    text = with_column(name, IN_DOUBT[name])
    with pytest.raises(OLPError, match="unclear whether") as error:
        load(text)
    assert [load(text, resources=offer).log.resources for offer in offers(error)] == [["cpu"], ["cpu", name]]


@pytest.mark.parametrize(
    "text",
    [
        "price,carry_on,rooms_no,time\n50,1,2,3\n90,0,1,1\n80,1,1,2\n",
        "price,cpu_time,memory,a\n5,10,64,9\n6,25,128,7\n7,40,256,3\n9,90,512,1\n",
        "cpu,price,b,c\n1,5,1,1\n2,9,1,2\n3,7,1,3\n",
    ],
)
def test_a_tiny_file_keeps_its_resources(load, text):
    assert load(text).sample(0).m == 3


def test_a_fault_in_a_column_that_nobody_named_offers_a_way_out(load):
    text = "price,green energy,distance\n5,7.5,NA\n9,3.1,12.5\n8,4.4,3.0\n"
    with pytest.raises(OLPError, match="'NA' is not a number") as error:
        load(text)
    assert offers(error) == ["green energy"]


def test_a_header_with_a_blank_is_still_the_header(load):
    with pytest.raises(OLPError, match="Found: fare, seats"):
        load(",fare,seats\n0,5,2\n1,9,1\n")


def test_negative_cells_are_counted(load, caplog):
    load("price,cpu\n5,4\n9,-1\n8,2\n7,-1\n")
    assert "2 negative demand cells (in cpu)" in caplog.text


@pytest.mark.parametrize("form", ["csv", "excel", "parquet", "json", "frame", "arrow"])
def test_truth_values_are_the_same_in_every_format(tmp_path, form):
    source = frame = pd.DataFrame({"price": [5, 9, 8], "cpu": [4, 1, 2], "gpu": [True, False, True]})
    if form == "arrow":
        source = pa.Table.from_pandas(frame)
    elif form != "frame":
        getattr(frame, f"to_{form}")(source := tmp_path / ("log.xlsx" if form == "excel" else "log"))
    assert load_scenario(source, capacity=3).log.resources == ["cpu"]
    assert load_scenario(source, capacity=3, resources="gpu").sample(0).demand.tolist() == [[1], [0], [1]]


def test_a_table_of_dummies_is_read():
    frame = pd.get_dummies(pd.DataFrame({"price": [5, 9, 8], "leg": ["a", "b", "a"]}))
    assert load_scenario(frame, capacity=1).sample(0).demand.tolist() == [[1, 0], [0, 1], [1, 0]]


def spelled(cells):
    return "price|x\n" + "".join(f"5|{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    ("cells", "values", "unit"),
    [
        (["16Gi", "4Gi", ""], [16, 4, 0], "Gi"),
        (["512Mi", "2Gi", "1073741824", "0"], [0.5, 2, 1, 0], "Gi"),
        (["500m", "2", "0.25"], [0.5, 2, 0.25], "1m as 0.001"),
        (["1.5"] * 700 + ["250m"], [1.5] * 700 + [0.25], "1m as 0.001"),
        (["2 GB", "500 mb"], [2, 0.5], "GB"),
        (["1:30", "0:45"], [1.5, 0.75], "hours"),
        (["1-02:00:00", "00:00:36"], [26, 0.01], "hours"),
        (["90s", "1h30m", "2 hours"], [0.025, 1.5, 2], "h"),
        (["1,5 kg", "250 g"], [1.5, 0.25], "kg"),
        (["1 room", "3 rooms"], [1, 3], "room"),
        (["yes", "No", "2"], [1, 0, 2], "1 for true"),
    ],
)
def test_a_named_column_may_have_units(load, caplog, cells, values, unit):
    assert load(spelled(cells), resources="x").sample(0).demand[:, 0] == pytest.approx(values)
    assert re.search(f"x is read as .*{unit}", caplog.text)


@pytest.mark.parametrize(
    "cells",
    [["5 kg", "3 s"], ["5 kg", "3"], ["16Gi", "4"], ["1:30", "1:30:00"], ["1:30", "2"], ["1 GB", "8 Gb"],
     ["TRUE", "4Gi"], ["4Gi", "TRUE"], ["4Gi", "lots"], ["1,500 kg", "2 kg"], ["1e99 kg"], ["2026-03-01"], ["2x3x"]],
    ids=str,
)  # fmt: skip
def test_units_that_are_unclear_are_refused(load, cells):
    with pytest.raises(OLPError, match=r"row \d, column 'x'"):
        load(spelled(cells), resources="x")


@pytest.mark.parametrize(("name", "is_named"), [("creation_time", True), ("x", True), ("mem", False)])
def test_verify_names_the_correction(tmp_path, name, is_named):
    log = tmp_path / "log.csv"
    log.write_text(with_column("mem", TIMES))
    olp_gym.evaluate("greedy", log, capacity="50%", out=tmp_path / "out")
    stored = json.loads((file := tmp_path / "out" / "results.json").read_text())
    stored["results"][0]["versions"]["olp-gym"] = "0.1.0"
    file.write_text(json.dumps(stored))
    log.write_text(with_column(name, TIMES + (not is_named)))
    assert ("taken for resources" in olp_gym.verify(tmp_path / "out")[0].problem) == is_named
