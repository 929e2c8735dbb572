"""The public file of hotel bookings, against the figures that come with it."""

import numpy as np
import pandas as pd
import pytest

from olp_gym import OLPError, hindsight, load_scenario
from olp_gym.play.loop import revenues
from support import DATA, needs_data

FILE = DATA / "hotel/hotel_bookings.csv"
BOTH = """hotel,is_canceled,lead_time,arrival_date_year,arrival_date_month,arrival_date_day_of_month,\
stays_in_weekend_nights,stays_in_week_nights,children,agent,adr
Resort Hotel,1,9,2015,July,1,0,1,0,NULL,10
Resort Hotel,0,0,2015,July,2,1,1,0,NULL,20
Resort Hotel,0,0,2015,July,4,0,1,0,7,30
City Hotel,0,0,2015,July,1,0,1,NA,NULL,40
City Hotel,0,0,2015,July,3,0,0,0,NULL,50
City Hotel,0,1,2015,July,3,0,1,0,NULL,60
City Hotel,0,9,2015,July,4,2,1,0,NULL,70.5
City Hotel,0,0,2015,July,4,0,1,0,NULL,-6.38
"""


@pytest.fixture(scope="module")
def resort():
    return load_scenario(f"{FILE}#resort")


def test_each_hotel_of_a_file_is_played_by_its_name(tmp_path):
    (path := tmp_path / "any.csv").write_text(BOTH)
    city, resort = (load_scenario(f"{path}#{name}:period=2d,history=1,capacity=3") for name in ("city", "resort"))
    assert city.sample(0).bids.tolist() == [70.5, 60]
    assert city.sample(0).demand.tolist() == [[0, 1], [1, 0]]
    assert resort.sample(0).bids.tolist() == [20, 30]
    assert resort.history(0)[0].demand.tolist() == [[0, 1]]
    assert city.resources == ["rooms, day 1", "rooms, day 2"]
    assert city.sample(0).capacity.tolist() == [3, 3]
    for spec, cause in [("", "name one, as .*#resort or .*#city"), ("#inn", "inn"), ("#city", "too short")]:
        with pytest.raises(OLPError, match=cause):
            load_scenario(f"{path}{spec}")
    path.write_text(BOTH.replace("lead_time", "lead"))
    with pytest.raises(OLPError, match=r"#city needs .* lead_time"):
        load_scenario(f"{path}#city")


@needs_data
def test_the_resort_has_the_given_figures_and_history_halves_regret(resort):
    optima = [hindsight(resort.sample(seed)).value for seed in range(14)]
    assert (len(resort.periods.names), len(resort.periods), resort.sample(0).n) == (28, 14, 1148)
    assert (optima[0], sum(optima)) == pytest.approx((619_863.57, 4_484_530.94), abs=0.01)
    greedy, resolve, rams = (revenues(name, resort, range(14)).sum() for name in ("greedy", "resolve", "rams"))
    assert greedy == pytest.approx(3_382_854.32, abs=0.01)
    assert sum(optima) - rams <= 0.55 * (sum(optima) - resolve)


@needs_data
def test_a_year_of_nights_has_the_year_before_as_its_history():
    year = load_scenario(FILE, period="364d")
    optimum = hindsight(year.sample(0)).value
    assert (len(year.periods), len(year.history(0)), year.sample(0).n) == (1, 1, 13_456)
    assert optimum == pytest.approx(3_736_309.14, abs=0.01)
    assert revenues("greedy", year, [0])[0] / optimum == pytest.approx(0.746, abs=5e-4)


@needs_data
def test_the_general_options_give_the_same_periods(resort):
    raw = pd.read_csv(FILE)
    parts = raw[["arrival_date_year", "arrival_date_month", "arrival_date_day_of_month"]].astype(str)
    arrival = pd.to_datetime(parts.iloc[:, 0] + parts.iloc[:, 1] + parts.iloc[:, 2], format="%Y%B%d")
    nights = raw.stays_in_weekend_nights + raw.stays_in_week_nights
    booked = arrival - pd.to_timedelta(raw.lead_time, "D")
    table = pd.DataFrame({"booked": booked, "arrival": arrival, "nights": nights, "price": raw.adr * nights})
    options = {"capacity": 100, "integral": True, "period": "28d", "history": "12-14"}
    kept = table[(raw.is_canceled == 0) & (raw.adr > 0)]
    plain = load_scenario(kept, time="booked", start="arrival", length="nights", **options)
    assert (plain.periods.names, plain.resources, plain.key) == (resort.periods.names, resort.resources, resort.key)
    for seed in np.arange(14).tolist():
        ours, theirs = ([each.checksum() for each in (s.sample(seed), *s.history(seed))] for s in (plain, resort))
        assert ours == theirs
