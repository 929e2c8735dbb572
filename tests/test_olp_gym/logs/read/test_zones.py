import pytest

from olp_gym import load_scenario


@pytest.mark.parametrize("written", ["17:30+05:30", "17:45+0545", "08:30-03:30", "14:00+02", "07:00 EST"])
def test_a_time_with_an_offset_arrives_at_its_very_minute(written, tmp_path):
    times = ["12:01Z", written, "11:59Z"]
    lines = [f"2026-03-02 {time},{price},1" for price, time in enumerate(times, 1)]
    (tmp_path / "log.csv").write_text("\n".join(["at,price,seats", *lines]))
    assert load_scenario(tmp_path / "log.csv", capacity=1, time="at").sample(0).bids.tolist() == [3, 2, 1]
