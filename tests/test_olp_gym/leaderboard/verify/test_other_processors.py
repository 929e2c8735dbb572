"""`verify` where a scenario's draws differ in their last bit, as they do between processors."""

import json

import numpy as np
from typer.testing import CliRunner

from olp_gym import evaluate, verify
from olp_gym.cli import application
from olp_gym.scenarios.generators.variations import HeavyTail


def test_the_last_bit_passes_with_a_note_and_an_edit_fails(tmp_path, monkeypatch):
    evaluate(["greedy", "random"], "heavy-tail:n=30", 3, out=tmp_path)
    assert [finding.note for finding in verify(tmp_path)] == [None, None]
    draw = HeavyTail.__call__
    monkeypatch.setattr(
        HeavyTail, "__call__", lambda *given: (i := draw(*given)).with_bids(i.bids * np.nextafter(1, 2))
    )
    result = CliRunner().invoke(application(), ["verify", str(tmp_path)])
    assert (result.exit_code, result.stdout.count("agree within the tolerance")) == (0, 2)

    stored = json.loads((tmp_path / "results.json").read_text())
    stored["results"][1]["revenue"][0] *= 1 + 1e-7
    (tmp_path / "results.json").write_text(json.dumps(stored))
    passed, edited = verify(tmp_path)
    assert (tuple(passed), "checksums" in passed.note) == (("heavy-tail-v0:n=30", "greedy", None), True)
    assert ("revenue in 1 of 3" in edited.problem, edited.note) == (True, None)


def test_an_edited_log_fails_even_where_the_numbers_agree(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("bid,cpu\n5,1\n4,1\n3,1\n1,1\n")
    evaluate("greedy", log, capacity=1.5, out=tmp_path)
    log.write_text("bid,cpu\n5,1\n4,1\n3,1\n2,1\n")
    assert "the instances are not the same" in verify(tmp_path)[0].problem
