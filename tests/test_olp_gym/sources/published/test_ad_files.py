import numpy as np
import pytest

from olp_gym import OLPError, hindsight, load_scenario, run_episode
from support import DATA, needs_data

SAMPLE, TYPES, ADS = "pub9-sample.txt", "pub9-types.txt", "pub9-ads.txt"
BIDDERS, QUERIES = "bidder_dataset.csv", "queries.txt"
FILES = {
    SAMPLE: "0,2.5,0\n1,0,3\n\n0,0,0\n0,0.0,4\n",
    ADS: "advertiser: 1 rho: 0.25\nadvertiser: 2 rho: 0.5\nadvertiser: 3 rho: 0.125\n",
    TYPES: "type: 1 prob: 0.25 advertisers: [2] mean: [1] cov: [0]\n"
    "type: 2 prob: 0.75 advertisers: [3, 1, 2] mean: [3, 1, 2] cov: [0.04, 0.02, 0.01, 0, 0, 0.09]\n",
    BIDDERS: " ,Keyword,Bid Value,Budget\n7,storm,0.2,10\n3,café,0.5,4\n3,storm,0.9,\n7,café,0.7,\n",
    QUERIES: "café\nStorm \n\nrain\nstorm\n",
}
NAMED_BY = {ADS: SAMPLE, QUERIES: BIDDERS}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path


def change(folder, name, old, new):
    (folder / name).write_text(FILES[name].replace(old, new), encoding="utf-8")
    return folder / NAMED_BY.get(name, name)


@needs_data
def test_the_adwords_figures():
    instance = load_scenario(DATA / "adwords" / BIDDERS).sample(0)
    assert (instance.n, instance.m) == (23_945, 100)
    assert hindsight(instance).value == pytest.approx(17_843.83, abs=0.005)
    revenues = [run_episode(policy, instance).revenue for policy in ("greedy", "balance", "msvv")]
    assert revenues == pytest.approx([16_731.4, 12_320.2, 17_671.0], rel=5e-4)


@needs_data
def test_the_adx_figures():
    instance = load_scenario(DATA / "adx" / "pub1-sample.txt", rows=":20000").sample(0)
    optimum = hindsight(instance).value
    assert optimum == pytest.approx(18_466_635.7, abs=0.05)
    assert run_episode("greedy", instance).revenue / optimum == pytest.approx(0.625, abs=5e-4)
    assert 0.97 <= run_episode("dual-descent-v0", instance).revenue / optimum <= 0.985
    drawn = load_scenario(DATA / "adx" / "pub1-types.txt", n=20_000).sample(0)
    assert hindsight(drawn).value == pytest.approx(optimum, rel=0.02)
    wide = load_scenario(DATA / "adx" / "pub7-types.txt").sample(0)
    assert (wide.n, wide.m) == (10_000, 101)


@pytest.mark.parametrize(
    "text", [FILES[SAMPLE], FILES[SAMPLE].replace(",", "\t"), "sep=;\n0;2,5;0\n1;0;3\n0;0;0\n0;0;4"]
)
def test_a_sample_is_packed_to_the_left(folder, text):
    (folder / SAMPLE).write_text(text, encoding="utf-16")
    instance = load_scenario(folder / SAMPLE).sample(0)
    assert instance.bids.tolist() == [[2.5, 0], [1, 3], [0, 0], [4, 0]]
    assert np.argwhere(instance.demand == 1).tolist() == [[0, 0, 1], [1, 0, 0], [1, 1, 2], [3, 0, 2]]
    assert (instance.capacity.tolist(), instance.integral) == ([1, 2, 0.5], True)


def test_options_may_follow_the_name_of_a_file(folder):
    scenario = load_scenario(f"{folder / SAMPLE}:rows=50%:,integral=false")
    part = scenario.sample(0)
    assert (part.bids.tolist(), part.capacity.tolist(), part.integral) == ([[0, 0], [4, 0]], [0.5, 1, 0.25], False)
    assert scenario.log.rows.tolist() == [4, 5]
    assert load_scenario(**scenario.source).sample(0).checksum() == part.checksum()
    odd = folder / "pub9-types:n=5"
    odd.write_text(FILES[TYPES])
    assert load_scenario(str(odd)).sample(0).n == 10_000


def test_types_are_drawn_with_their_singular_covariance(folder):
    instance = load_scenario(f"{folder / TYPES}:n=40000").sample(0)
    second = instance.bids[:, 1] > 0
    logs = np.log(instance.bids[second])
    assert second.mean() == pytest.approx(0.75, abs=0.01)
    assert instance.bids[~second, 0] == pytest.approx(np.e)
    assert (instance.demand[second] == np.eye(3)).all()
    assert logs.mean(axis=0) == pytest.approx([1, 2, 3], abs=0.01)
    assert np.cov(logs.T) == pytest.approx(np.array([[0.01, 0, 0.02], [0, 0.09, 0], [0.02, 0, 0.04]]), abs=0.002)
    assert instance.capacity.tolist() == [10_000, 20_000, 5000]


def test_queries_get_the_bids_of_their_keyword(folder, caplog):
    (folder / BIDDERS).write_bytes(FILES[BIDDERS].encode().replace("é".encode(), b"\xe9", 1))
    instance = load_scenario(folder / BIDDERS).sample(0)
    assert instance.bids.tolist() == [[0.7, 0.5], [0.2, 0.9], [0, 0], [0.2, 0.9]]
    assert np.array_equal(instance.demand, instance.bids[..., None] * np.eye(2))
    assert instance.capacity.tolist() == [10, 4]
    assert "'rain' in line 4" in caplog.text
    assert load_scenario(folder / BIDDERS, rows=":1").sample(0).capacity.tolist() == [2.5, 1]
    load_scenario(change(folder, BIDDERS, "7,storm", "7,storm."))
    assert "no query is 'storm.'" in caplog.text


@pytest.mark.parametrize(
    ("named", "name", "old", "new"),
    [
        (SAMPLE, SAMPLE, "2.5", "2.6"),
        (SAMPLE, ADS, "0.5", "0.6"),
        (TYPES, ADS, "0.5", "0.6"),
        (TYPES, TYPES, "0.09", "0.08"),
        (BIDDERS, BIDDERS, "10", "11"),
        (BIDDERS, QUERIES, "rain", "storm"),
    ],
)
def test_the_key_covers_both_files(folder, named, name, old, new):
    before = load_scenario(folder / named).key
    change(folder, name, old, new)
    assert load_scenario(folder / named).key != before


@pytest.mark.parametrize(("name", "missing"), [(SAMPLE, ADS), (TYPES, ADS), (BIDDERS, QUERIES)])
def test_a_missing_companion_is_named(folder, name, missing):
    with pytest.raises(OLPError, match="has only the"):
        load_scenario(folder / missing)
    (folder / missing).unlink()
    with pytest.raises(OLPError, match=f"needs {missing} beside it"):
        load_scenario(folder / name)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        (SAMPLE, "1,0,3", "1,0", "row 2: pub9-ads.txt has 3 advertisers"),
        (SAMPLE, "1,0,3", "1,,3", "row 2.*advertiser 2 is empty"),
        (SAMPLE, ",4", ",-4", "row 5.*negative"),
        (SAMPLE, ",4", ",nan", "row 5.*not a number"),
        (ADS, ": 2 ", ": 1 ", "ads.txt, line 2: advertiser 1 is listed twice"),
        (ADS, ": 2 ", ": 4 ", "advertiser 2 is not listed"),
        (ADS, "0.5", "0,5", "line 2: expected a number"),
        (TYPES, "0.75", "0.5", "add up to 0.75"),
        (TYPES, "[2]", "[4]", "line 1: the advertisers of type 1"),
        (TYPES, ", 0.09", "", "line 2: .* 6 covariances"),
        (TYPES, "0.02", "0.2", "line 2: .* no covariance"),
        (TYPES, "0.09]", "0.0", "line 2: the file is cut short"),
        (BIDDERS, ",4", ",", "row 3.*advertiser 3 has no budget"),
        (BIDDERS, "0.9,", "0.9,5", "row 4.*the budget 4 above"),
        (BIDDERS, "3,storm", "7,storm", "row 4.*in row 2 already"),
        (BIDDERS, "0.9", "", "row 4.*the bid is empty"),
        (BIDDERS, "Keyword", "Word", "no header with the AdWords columns"),
        (QUERIES, "café", "caf¨¦", "line 1: nobody bids on"),
        (QUERIES, FILES[QUERIES], "", "no line with a keyword"),
    ],
)
def test_a_fault_gets_its_line(folder, name, old, new, cause):
    with pytest.raises(OLPError, match=cause):
        load_scenario(change(folder, name, old, new))
