import io
import json
import re
import zipfile
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest

import olp_gym
from olp_gym import OLPError, load_scenario
from olp_gym.logs.read.written_dates import read_date


@pytest.fixture
def write(tmp_path):
    def write(content):
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "log"

    return write


def workbook(rows, merged=(), results=(), to_be_computed=True):
    """`results` are stored for the formulas, in their order."""
    book = openpyxl.Workbook()
    book.calculation.fullCalcOnLoad = to_be_computed
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed := io.BytesIO(), "w") as target:
        for name in source.namelist():
            xml = source.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for result in results:
                xml = xml.replace(b"<v></v>", b"<v>%d</v>" % result, 1)
            target.writestr(name, xml)
    return changed.getvalue()


PRICED = [["price", "cpu"], ["=B2*2", 2], ["=B3*2", 3]]
SIZED = [["price", "cpu", "mem"], [4, 2, "=B2*2"], [6, 3, "=B3*2"]]


@pytest.mark.parametrize("results", [(), (0, 0)])
def test_formulas_that_were_never_computed_are_refused_where_they_matter(write, results):
    for rows, capacity in ((PRICED, "cpu=5"), (SIZED, 5), (SIZED, "mem=5")):
        with pytest.raises(OLPError, match=r"row 2, column .* never computed. Open the file in a spreadsheet"):
            load_scenario(write(workbook(rows, results=results)), capacity=capacity)
    assert load_scenario(write(workbook(SIZED, results=results)), capacity="cpu=5").sample(0).bids.tolist() == [4, 6]
    for options, bids in (({"bid_value": 1}, [1, 1]), ({"compute": "price = cpu * 2"}, [4, 6])):
        assert (
            load_scenario(write(workbook(PRICED, results=results)), capacity=5, **options).sample(0).bids.tolist()
            == bids
        )


@pytest.mark.parametrize(("results", "to_be_computed"), [((4, 6), False), ((0, 0), False), ((0, 6), True)])
def test_formulas_that_were_computed_are_read(write, results, to_be_computed):
    log = write(workbook(PRICED, results=results, to_be_computed=to_be_computed))
    assert load_scenario(log, capacity=5).sample(0).bids.tolist() == list(results)


MERGED = [["Rooms"], ["price", "mon", "tue", None], [5, 2, 1], [6, None, 1], [7, 3], [None], [8, None, 4]]


def test_a_merged_demand_counts_in_each_cell_and_a_merged_bid_is_refused(write):
    log = write(workbook(MERGED, ["A1:D1", "C2:D2", "B3:B4", "B5:C6", "C7:D7"]))
    assert load_scenario(log, capacity=5).sample(0).demand.tolist() == [[2, 1], [2, 1], [3, 3], [0, 4]]
    with pytest.raises(OLPError, match="row 4, column 'price': '#MERGED"):
        load_scenario(write(workbook(MERGED, ["A3:A4"])), capacity=5)


def test_a_header_that_is_merged_over_two_rows(write):
    log = write(workbook([["price", "needs", None], [None, "cpu", "mem"], [5, 2, 1]], ["A1:A2", "B1:C1"]))
    scenario = load_scenario(log, capacity=5)
    assert (scenario.resources, scenario.sample(0).demand.tolist()) == (["cpu", "mem"], [[2, 1]])


def single_precision(tenth):
    return pd.DataFrame({"price": [1, 1, 1], "kg": [tenth] * 3}).to_parquet()


CORRECTED = {  # a file with the numbers that release 0.2 read, the file itself, and its capacity
    "single precision": (single_precision(float(np.float32(0.1))), single_precision(np.float32(0.1)), 0.3),
    "merged cell": (workbook(MERGED), workbook(MERGED, ["B3:B4"]), 5),
    "1G was read as 1000M": ("price,ReqMem\n1,2G\n2,1G\n", "price,ReqMem\n1,2000M\n2,1G\n", "ReqMem=2.96"),
    "was read as 0": (workbook(PRICED, [], (0, 0), to_be_computed=False), workbook(PRICED, [], (0, 0)), 5),
}


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", olp_gym.__version__])
@pytest.mark.parametrize("cause", CORRECTED)
def test_verify_names_the_correction_of_a_reader(write, tmp_path, cause, release):
    as_read_then, content, capacity = CORRECTED[cause]
    olp_gym.evaluate("greedy", write(as_read_then), capacity=capacity, integral=True, out=tmp_path / "out")
    stored = json.loads((file := tmp_path / "out" / "results.json").read_text())
    stored["results"][0]["versions"]["olp-gym"] = release
    file.write_text(json.dumps(stored))
    write(content)
    named = re.findall(r"a correction after 0.2.0: ([^;]*)", olp_gym.verify(tmp_path / "out")[0].problem)
    assert [cause in each for each in named] == [True] * (release != olp_gym.__version__)


@pytest.mark.parametrize(
    ("cells", "amounts"),
    [
        (["2048Mn", "10Gn", "0n"], [2, 10, 0]),
        (["512Mc", "4Gc", "1.5Gc"], [0.5, 4, 1.5]),
        (["2048M", "10G", "1048576K"], [2, 10, 1]),
        (["30:00", "01:00:00", "1-00:00:00"], [0.5, 1, 24]),
        (["00:01.800", "45:00.000", "02:00:00"], [0.0005, 0.75, 2]),
    ],
)
def test_the_amounts_of_slurm(write, cells, amounts):
    log = write("State|ReqMem\n" + "".join(f"DONE|{cell}\n" for cell in cells))
    assert load_scenario(log, bid_value=1, capacity="ReqMem=1").sample(0).demand[:, 0] == pytest.approx(amounts)


@pytest.mark.parametrize(
    ("cells", "length", "minutes"),
    [
        (["30:00", "01:00:00"], "Elapsed", [30, 60]),
        (["0-01:30", "05:00"], "Elapsed:min", [90, 5]),
        (["1:30", "00:20"], "Elapsed:h", [90, 20]),
    ],
)
def test_lengths_with_one_colon(write, cells, length, minutes):
    log = write("Start|Elapsed\n" + "".join(f"2026-03-02T08:00:00|{cell}\n" for cell in cells))
    options = {"bid_value": 1, "start": "Start", "slot": "1min", "capacity": 1}
    assert load_scenario(log, length=length, **options).sample(0).bundles.sum(axis=1).tolist() == minutes
    with pytest.raises(OLPError, match=r'may be h:mm or m:ss: pass --length "Elapsed:h" or'):
        load_scenario(write("Start|Elapsed\n2026-03-02T08:00:00|30:00\n"), length="Elapsed", **options)


PLACES = (
    "America/Los_Angeles America/Denver America/New_York America/Anchorage Pacific/Honolulu Europe/Lisbon Europe/Paris "
    "Europe/Athens Europe/Moscow Africa/Lagos Africa/Nairobi Africa/Johannesburg Asia/Jakarta Asia/Hong_Kong "
    "Asia/Tokyo Asia/Seoul Australia/Perth Australia/Adelaide Australia/Sydney Pacific/Auckland"
)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S %Z", "%b %d, %Y %I:%M %p (%Z)", "%a %b %d %H:%M:%S %Z %Y"])
def test_named_zones_agree_with_the_database_of_zones(form):
    for moment in (datetime(2026, month, 20, 13, 30, tzinfo=ZoneInfo(p)) for p in PLACES.split() for month in (1, 7)):
        reading = read_date(moment.strftime(form))
        assert reading.day_first - reading.offset == moment.timestamp(), moment


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.000 {}", "%Y-%m-%dT%H:%M%z[{}]", "%d %b %Y %H:%M ({})"])
def test_zones_that_are_named_by_a_place(form):
    for moment in (datetime(2026, month, 20, 13, 30, tzinfo=ZoneInfo(p)) for p in PLACES.split() for month in (1, 7)):
        reading = read_date(moment.strftime(form.format(moment.tzinfo)))
        assert reading.day_first - reading.offset == moment.timestamp(), moment


@pytest.mark.parametrize("when", ["10-25 02:30 Europe/Paris", "03-29 02:30 Europe/Paris", "03-01 10:00 Mars/Tharsis"])
def test_a_time_that_a_place_has_twice_or_never_is_refused(write, when):
    with pytest.raises(OLPError, match=r"row 2, column 'when': the zone of .* write the offset"):
        load_scenario(write(f"when,price,cpu\n2026-{when},5,1\n"), time="when", capacity=1)


def test_a_span_through_the_end_of_summer_time(write):
    log = write(
        "start,end,price\n2026-11-01 01:30 PDT,2026-11-01 01:15 PST,5\n2026-11-01 1:00 PST,2026-11-01 2:00 PST,7"
    )
    instance = load_scenario(log, start="start", end="end", slot="1h", capacity=1).sample(0)
    assert instance.demand.tolist() == [[1, 1], [0, 1]]


@pytest.mark.parametrize("zone", ["IST", "CST", "BST", "XYZ"])
def test_a_zone_with_several_meanings_is_refused(write, zone):
    with pytest.raises(OLPError, match=f"row 2, column 'when': the zone {zone} .* several meanings"):
        load_scenario(write(f"when,price,cpu\n2026-03-01 10:00 {zone},5,1\n"), time="when", capacity=1)
