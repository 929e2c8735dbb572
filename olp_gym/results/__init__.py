"""Rows of results, their statistics, and their file."""

from olp_gym.results.file import FILE_NAME, as_json, read_rows
from olp_gym.results.growth import Sweep, sweeps, varied_in
from olp_gym.results.result import Numbers, Result
from olp_gym.results.rows import EVERY_POLICY, Rows, Skipped
from olp_gym.results.standings import ROUNDING, TIE, Board, Standing
from olp_gym.results.statistics import Estimate, mean, ratio_of_means
