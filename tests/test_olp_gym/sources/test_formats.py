import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile

import pandas as pd
import pytest

import olp_gym
from olp_gym import OLPError, load_scenario
from olp_gym.support import archives as packed
from support import DATA, needs_data

FRAME = pd.DataFrame({"price": [5.5, 9, 7], "cpu": [4, 1, 2]})
KNAPSACK = "3 6\n6 2\n3 3\n10 5\n"


@pytest.fixture
def load(tmp_path):
    def load(content, name="file", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(tmp_path / name, **options).sample(0)

    return load


def zipped(data, names=("data/file", "__MACOSX/._file", "README.txt")):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("./file")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped, tarred]
FRAME.to_excel(WORKBOOK := io.BytesIO())
LOGS = {
    "csv": FRAME.to_csv().encode(),
    "xlsx": WORKBOOK.getvalue(),
    "parquet": FRAME.to_parquet(),
    "json lines": FRAME.to_json(orient="records", lines=True).encode("utf-16"),
    "nested": b'{"price": "5.5", "asks": {"cpu": 4}}\n\n{"asks": {"cpu": 1}, "price": 9}{"price": 7, "asks.cpu": 2}',
    "lists": b'{"price": [5.5, 9, 7], "cpu": [4, 1, 2]}',
} | {way: FRAME.to_json(orient=way, indent=1).encode() for way in ("records", "columns", "index", "split", "table")}


@pytest.mark.parametrize("form", LOGS)
def test_every_log_is_read_plain_and_packed(load, form):
    for pack in (bytes, *PACKERS):
        instance = load(pack(LOGS[form]), capacity=3)
        assert (instance.bids.tolist(), instance.demand.tolist()) == ([5.5, 9, 7], [[4], [1], [2]])


def test_a_key_that_comes_late_is_empty_before(load):
    instance = load('{"price": 1, "cpu": 2}\n' * 2500 + '{"price": 1, "gpu": 3}', capacity=3)
    assert instance.demand[[0, -2, -1]].tolist() == [[2, 0], [2, 0], [0, 3]]


def test_both_files_of_a_published_format_may_be_packed(load, tmp_path):
    (tmp_path / "pub-ads.txt.gz").write_bytes(gzip.compress(b"advertiser: 1 rho: 0.5\nadvertiser: 2 rho: 0.5\n"))
    assert load(lzma.compress(b"1,2\n3,0\n"), "pub-sample.txt.xz").capacity.tolist() == [1, 1]


@pytest.mark.parametrize("pack", PACKERS)
def test_the_limit_is_on_the_unpacked_bytes(load, monkeypatch, pack):
    monkeypatch.setattr(packed, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(OLPError, match="too many unpacked bytes"):
        load(pack(b"price,cpu\n" + b"1,1\n" * 5_000), capacity=1)
    with pytest.raises(OLPError, match="cannot be unpacked"):
        load(pack(b"price,cpu\n1,1\n")[:-9], capacity=1)


@pytest.mark.parametrize("text", [KNAPSACK, KNAPSACK + "0 0 1\n", "\n3\n6\n\n" + KNAPSACK[4:]])
def test_a_knapsack_in_each_layout(load, text):
    assert olp_gym.hindsight(load(text)).value == pytest.approx(6 + 10 * 4 / 5)
    instance = load(gzip.compress(text.encode()), order="given", integral=True)
    assert (instance.bids.tolist(), instance.integral) == ([6, 3, 10], True)


def test_an_or_library_file_with_two_numbers_a_line_is_no_knapsack(load):
    assert load("1 2\n1 0\n3 4\n1 1\n1\n", order="given").bids.tolist() == [3, 4]


@needs_data
def test_pisingers_figure():
    instance = load_scenario(DATA / "knapsack" / "knapPI_3_1000_1000_1").sample(0)
    assert olp_gym.hindsight(instance).value == pytest.approx(14_406, abs=0.5)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (KNAPSACK[:-5], {}, "cut short.*taken for a 0-1 knapsack file"),
        (KNAPSACK + "7 7\n", {}, "unexpected '7'.*taken for a 0-1 knapsack file"),
        ("4 5 6\n", {}, "taken for an OR-Library file"),
        ("Dear reader\nof letters\n", {"capacity": 1}, "taken for a log in CSV"),
        ('{"price": 1, "cpu": 1}\n{"price": 2,', {"capacity": 1}, "line 2.*taken for a log in JSON"),
        ("[[1, 2]]", {"capacity": 1}, "row 1: expected a record"),
        ("NAME knapsack\nROWS\n", {}, "a linear program in MPS"),
        ("4 5 6\n", {"capacity": 1}, "taken for an OR-Library file"),
        ('// jobs\n{"price": 1, "cpu": 1}', {"capacity": 1}, "line 1.*taken for a log in JSON"),
        (" \n", {"capacity": 1}, "is empty"),
        ("<!DOCTYPE html>", {}, "a web page"),
        (bytes(range(256)), {}, "not a text file"),
    ],
    ids=lambda value: "",
)
def test_a_file_that_cannot_be_read_is_told_the_formats(load, content, options, cause):
    with pytest.raises(OLPError, match=f"(?s){cause}.*olp-gym reads logs"):
        load(content, **options)


WINDOWS_FOLDERS = ["C:\\data\\", "c:/data/", "D:", "\\\\server\\share\\", "\\\\?\\C:\\data\\"]


@pytest.mark.parametrize("folder", WINDOWS_FOLDERS)
@pytest.mark.parametrize(
    ("name", "content", "ending", "capacity"),
    [
        ("log.csv", FRAME.to_csv(index=False), ":capacity=2", 2),
        ("items", KNAPSACK, "", 6),
        ("items", KNAPSACK, "#0", 6),
        ("items", KNAPSACK, "#0:order=given", 6),
    ],
)
@pytest.mark.skipif(os.name == "nt", reason="it would write outside the temporary folder")
def test_a_windows_path_is_a_file(tmp_path, monkeypatch, folder, name, content, ending, capacity):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(OLPError, match=f"^{re.escape(folder + name)}: no such file"):
        load_scenario(folder + name + ending)
    path = tmp_path / (folder + name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)
    assert load_scenario(folder + name + ending).sample(0).capacity.tolist() == [capacity]


def test_one_letter_with_options_is_no_drive():
    with pytest.raises(OLPError, match="unknown scenario 'c'"):
        load_scenario("c:n=5")


def test_an_archive_of_several_files_lists_them(load):
    with pytest.raises(OLPError, match=r"holds 2 files \(a.csv, b.csv\)"):
        load(zipped(LOGS["csv"], ["a.csv", "b.csv"]), capacity=1)
