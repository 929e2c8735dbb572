import shutil

import pytest

from olp_gym import OLPError, load_scenario, run_suite, verify
from olp_gym.leaderboard.suites import SUITES, Suite
from olp_gym.leaderboard.suites.data_sets import DATA_SETS, DataFolder, content_of
from olp_gym.leaderboard.suites.graphs import GRAPHS, RIVALS
from support import DATA, needs_data, published

ADS, HOTEL = "adwords-queries-v0", "hotel-resort-v0"


def write_ads(folder, name="bidder_dataset.csv", budget=3):
    folder.mkdir(parents=True)
    (folder / name).write_text(f"Advertiser,Keyword,Bid Value,Budget\n0,tea,1,{budget}\n1,tea,0.5,1\n")
    (folder / "queries.txt").write_text("tea\n" * 9)
    return folder / name


@pytest.fixture
def ads(tmp_path, monkeypatch):
    """A suite of two data sets, of which one is this small file."""
    path = write_ads(tmp_path / "here")
    monkeypatch.setitem(DATA_SETS, ADS, DATA_SETS[ADS]._replace(content=content_of(load_scenario(path))))
    monkeypatch.setitem(SUITES, "two-v0", Suite("two-v0", {HOTEL: 1, ADS: 1}, ("greedy",)))
    return path


def test_results_know_data_by_content_and_hold_no_path(ads, tmp_path, caplog):
    results = run_suite("two", ["msvv"], data=ads.parent, out=tmp_path / "out")
    assert [(row.scenario, row.policy) for row in results] == [(ADS, "greedy"), (ADS, "msvv")]
    assert caplog.text.count("Get hotel_bookings.csv") == 1
    assert f"Not played, {HOTEL}" in repr(results)
    assert not any(tmp_path.name.encode() in file.read_bytes() for file in (tmp_path / "out").glob("*.*"))
    write_ads(tmp_path / "there" / "other", budget=4)
    write_ads(tmp_path / "there" / "renamed", "bids.csv")
    assert [finding.problem for finding in verify(tmp_path / "out", data=tmp_path / "there")] == [None, None]
    assert "--data" in verify(tmp_path / "out")[0].problem
    assert "other content" in verify(tmp_path / "out", data=tmp_path / "there" / "other")[0].problem


def test_no_data_is_an_error(ads, tmp_path):
    with pytest.raises(OLPError, match="none of the data"):
        run_suite("two", data=write_ads(tmp_path / "other", budget=4).parent)
    with pytest.raises(OLPError, match="must be a folder"):
        run_suite("two", data=ads)


@needs_data
@pytest.mark.parametrize(("name", "episodes"), (SUITES["real-v0"].episodes | SUITES["real-v1"].episodes).items())
def test_the_published_files_are_the_suites(name, episodes):
    scenario = DataFolder(DATA).load(name)
    assert (scenario.name, len(scenario.periods or [0])) == (name, episodes)


@needs_data
def test_the_resort_is_found_beside_the_city_hotel(tmp_path):
    path = shutil.copyfile(DATA / "hotel" / "hotel_bookings.csv", tmp_path / "hotels.csv")
    text = path.read_text()
    path.write_text(text + "".join(text.splitlines(True)[1:500]).replace("Resort Hotel", "City Hotel"))
    assert DataFolder(tmp_path).load(HOTEL).sample(0).n == 1148


@needs_data
def test_the_report_of_the_graphs_has_the_published_ratios_and_their_credit(tmp_path, monkeypatch):
    for row, (name, graph) in zip(published("graphs"), GRAPHS.items(), strict=True):
        assert DataFolder(DATA / "graphs").load(name).pool.m == int(row["nodes"])
        assert graph.ratios == tuple(float(row[rival.removesuffix("-v0")]) for rival in RIVALS)
    short = SUITES["matching-v0"]._replace(episodes={"beause-v0": 3, "mbeaflw-v0": 3}, policies=("ranking", "greedy"))
    monkeypatch.setitem(SUITES, "matching-v0", short)
    run_suite("matching", data=DATA / "graphs", out=tmp_path)
    assert "| ranking as published | 0.936 | 0.966 |" in (tmp_path / "results.md").read_text()
    assert all("Huang, Lee, Lu and Shu" in (tmp_path / name).read_text() for name in ("results.md", "index.html"))
