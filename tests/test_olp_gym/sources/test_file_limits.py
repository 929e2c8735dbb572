import gzip
import json

import pytest

from olp_gym import OLPError, load_scenario
from olp_gym.sources import formats
from olp_gym.support import archives, text

LIMIT = 1000


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BIDS", LIMIT)
    monkeypatch.setattr(archives, "_BLOCK", 258)

    def load(content):
        (tmp_path / "log").write_bytes(content)
        return load_scenario(tmp_path / "log", capacity="cpu=1").sample(0)

    return load


def forms(rows):
    record = {"price": 5, "cpu": 1}
    return {
        "plain": b"price,cpu\n" + b"5,1\n" * rows,
        "carriage returns": b"price,cpu\r" + b"5,1\r" * rows,
        "empty rows": b"price,cpu\r\r\n" + b"5,1\r\r\n\n , \n" * rows,
        "lines in a cell": b"price,cpu,note\n" + b'5,1,"a\n""b""\nc"\n' * rows,
        "a stray quote": b'price,cpu,note\n5,1,3" pipe\n' + b"5,1,pipe\n" * (rows - 1),
        "utf-16": ("price,cpu,note\n" + "5,1,上上\n" * rows).encode("utf-16"),
        "json lines": (json.dumps(record) + "\n").encode() * rows,
    }


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("form", forms(1))
def test_rows_are_counted_before_the_file_is_kept(load, monkeypatch, form, pack):
    assert load(pack(forms(LIMIT)[form])).n == LIMIT
    monkeypatch.delattr(formats, "decode")
    with pytest.raises(OLPError, match=r"too many rows in .*log: there are more than the limit of 1,000$"):
        load(pack(forms(LIMIT + 200)[form]))


@pytest.mark.parametrize("around", [list, lambda records: {"jobs": records}])
def test_the_lines_of_a_json_document_are_no_rows(load, around):
    assert load(json.dumps(around([{"price": 5, "cpu": 1}] * LIMIT), indent=1).encode()).n == LIMIT


def test_cells_are_counted_too(load, monkeypatch):
    monkeypatch.setattr(text, "MAX_NUMBERS", 1500)
    assert load(b"price;cpu;note\n" + b"5,5;1;a,b,c,d,e\n" * 500).n == 500
    with pytest.raises(OLPError, match="too many cells"):
        load(b"price;cpu;note\n" + b"5;1;a\n" * 700)
