"""Results as a DataFrame, and a row's lists as arrays."""

import json
import pickle
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest

from olp_gym import OLPError, Result, Results, load_results
from support import ROOT

STORED = ROOT / "tests" / "fixtures" / "results-format-3"


@pytest.fixture
def results():
    rows = load_results(STORED).results
    return Results(rows + [replace(row, scenario="other", greedy=[0.0] * len(row.seeds)) for row in rows])


def test_the_frame_has_each_episode_and_the_means_of_the_tables(results):
    frame = results.to_frame().set_index(["scenario", "policy", "seed"]).sort_index()
    assert frame.index.is_unique
    assert len(frame) == sum(len(row.seeds) for row in results)
    for row in results.to_dict()["results"]:
        part = frame.loc[row["scenario"], row["policy"]]
        assert part.revenue.tolist() == row["revenue"]
        for name in ("regret", "ratio", "score"):
            assert part[name].mean() == pytest.approx(row["summary"][name]["value"])


def test_the_documented_line_gives_runs_by_tasks(results):
    frame = results.to_frame(by_training_seed=True)
    scores = frame.groupby(["policy", "training_seed", "scenario"], dropna=False).score.mean().unstack()
    arrays = {policy: runs.to_numpy() for policy, runs in scores.groupby("policy")}
    rows = [results[scenario, "runs"] for scenario in scores.columns]
    expected = [(row.runs.mean(axis=1) - row.greedy.mean()) / (row.optimum.mean() - row.greedy.mean()) for row in rows]
    assert arrays["runs"] == pytest.approx(np.transpose(expected))
    assert (arrays["runs"].dtype, arrays["greedy"].shape) == (float, (1, 2))


def test_what_is_undefined_or_failed_has_no_number(caplog):
    failed = Result("s", "b", "nothing", [], [], [], error="broken")
    frame = Results([Result("s", "a", "nothing", [7], [0.0], [0.0], periods=["May"]), failed]).to_frame()
    assert frame[["policy", "seed", "period"]].to_numpy().tolist() == [["a", 7, "May"]]
    assert frame[["greedy", "ratio", "score"]].isna().all(axis=None)
    assert "b failed on s" in caplog.text
    assert list(Results([]).to_frame()) == list(frame)


def test_it_says_that_it_needs_pandas(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(OLPError, match="needs pandas"):
        results.to_frame()


@pytest.mark.parametrize("name", ["revenue", "optimum", "greedy"])
def test_a_rows_lists_have_a_mean_and_are_still_lists(results, name):
    plain = results.to_dict()["results"][0][name]
    assert type(plain) is list
    for row in (results[0], pickle.loads(pickle.dumps(results))[0], Result(**asdict(results[0]))):
        values = getattr(row, name)
        assert (values.mean(), values.std(ddof=1)) == (np.mean(plain), np.std(plain, ddof=1))
        assert (np.mean(values), np.sum(values), np.max(values)) == (np.mean(plain), np.sum(plain), max(plain))
        assert isinstance(values, list)
        assert (values == plain) is True
        assert (values + plain, json.dumps(values), repr(values)) == (plain * 2, json.dumps(plain), repr(plain))
    assert not getattr(Result("s", "a", "nothing", [], [], []), name)
