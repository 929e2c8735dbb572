"""Reports on a log, on periods that are small enough to work out by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest
from markdown_it import MarkdownIt

from olp_gym import Instance, OLPError, Results, evaluate, load_results, verify
from olp_gym.scenarios.periods import Periods
from olp_gym.scenarios.scenario import of_periods
from support import ROOT, cli

FIXTURE = ROOT / "tests" / "fixtures" / "results-format-2"
WEEKS, RESOURCES = ["<img src=x>", "a|b *c*", "=1+1"], ["</script><img src=x>", "spare"]


def choosy(observation):
    return float(observation[0] > 5)


def weeks(dear):
    """A cheap bid and then a dear one, for two units each, of which there are three."""

    def bids(week):
        return Instance([2, dear[week]], [[2, 1], [2, 1]], [3, 9])

    return of_periods("weeks", Periods(WEEKS, bids, lambda _: np.arange(2), RESOURCES, range(3)), "key")


def words(results):
    return " ".join(repr(results).split())


def test_the_answer_comes_first():
    results = evaluate({"choosy": choosy, "greedy": "greedy"}, weeks([10, 10.2, 9.8]))
    assert results[0].periods == WEEKS
    scarce = {"name": RESOURCES[0], "capacity": 3, "binds": 3, "price": 1}
    assert results[0].scarcity == {"resources": 2, "scarce": 1, "scarcest": [scarce]}
    opening, rest = words(results).split(" Rank ")
    assert "Use choosy. It earned 30.00, which is 9.00 (42.9 %) more than first come" in opening
    assert "The gain is clear: it was ahead in 3 of 3 periods" in opening
    assert "Perfect hindsight could earn at most 33.00" in opening
    assert "=1+1 6.90 9.80 2.90 (42.0 %) 10.80 All periods 21.00 30.00 9.00 (42.9 %) 33.00" in rest
    assert "not independent" in rest


def test_a_doubtful_lead_and_a_loss_are_called_so():
    assert "The gain may be luck" in words(evaluate([choosy, "greedy"], weeks([6, 7, 90])))
    assert "One sequence of bids cannot show" in words(evaluate([choosy, "greedy"], weeks([6, 7, 90]), 1))
    assert "It earned 12.000, and no policy earned more" in words(evaluate(choosy, weeks([4, 4, 4])))
    assert "earned" not in words(evaluate("greedy", "classic:n=20", 2))


def test_many_resources_are_abridged_and_shuffles_are_not_added_up(tmp_path):
    lines = [["price", *(f"r{i}" for i in range(200))], *([i + 1, *2 * np.eye(200, dtype=int)[i]] for i in range(200))]
    (tmp_path / "log.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
    results = evaluate("greedy", tmp_path / "log.csv", 2, capacity=1, order="shuffle")
    assert "It earned 10,050.00, and no" in words(results)
    assert "the 30 scarcest of 200 that ran short" in words(results)
    assert "r199 1 2 of 2 100.00" in words(results)


def test_names_stay_text(tmp_path):
    evaluate({"1. choosy": choosy}, weeks([10, 11, 12]), out=tmp_path)
    tokens = MarkdownIt("commonmark").enable("table").parse((tmp_path / "results.md").read_text())
    pieces = [piece for token in tokens for piece in token.children or []]
    assert {piece.type for piece in pieces} == {"text"}
    assert {*WEEKS, RESOURCES[0]} <= {piece.content for piece in pieces}
    assert pieces[2].content.startswith("Use 1. choosy. It earned 33.00")
    assert "<img" not in (tmp_path / "index.html").read_text()


def test_format_2_opens_whole_and_verifies():
    stored = json.loads((FIXTURE / "results.json").read_text())["results"]
    for written, row in zip(stored, load_results(FIXTURE), strict=True):
        assert (row.periods, bool(row.scarcity)) == (["week 6", "week 7"], True)
        assert all(getattr(row, key) == value for key, value in written.items() if key != "summary")
    assert cli("verify", FIXTURE).stdout.startswith("2 of 2 rows")


def test_verify_checks_periods_and_prices(tmp_path):
    row = evaluate("greedy", scenario := weeks([10, 11, 12]))[0]
    changed = replace(row, periods=WEEKS[::-1], scarcity=row.scarcity | {"scarce": 2})
    (tmp_path / "results.json").write_text(Results([changed]).to_json())
    (finding,) = verify(tmp_path, scenarios=[scenario])
    assert "names of the periods" in finding.problem
    assert "scarce resources" in finding.problem


@pytest.mark.parametrize(
    "damage",
    [
        {"periods": ["one"]},
        {"periods": [1, 2]},
        {"scarcity": []},
        {"scarcity": {"resources": 1, "scarce": 1, "scarcest": []}},
        {
            "scarcity": {
                "resources": 1,
                "scarce": 1,
                "scarcest": [{"name": "a", "capacity": 1, "binds": 1, "price": "1"}],
            }
        },
    ],
)
def test_damaged_fields_are_refused(tmp_path, damage):
    stored = json.loads((FIXTURE / "results.json").read_text())
    stored["results"][0] |= damage
    (tmp_path / "results.json").write_text(json.dumps(stored))
    with pytest.raises(OLPError, match="cannot be read as results"):
        load_results(tmp_path)
