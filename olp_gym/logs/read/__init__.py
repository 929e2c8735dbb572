"""From a file or a DataFrame to a table of typed columns."""

from olp_gym.logs.read.column import Column
from olp_gym.logs.read.dates import read_moments, readings_of, undated
from olp_gym.logs.read.header import Heading
from olp_gym.logs.read.lengths import DAY, HOUR, MINUTE, WEEK
from olp_gym.logs.read.options import LogOptions
from olp_gym.logs.read.sql_names import names_in, quoted
from olp_gym.logs.read.table import BadRows, Table, folded, names_bid, new_column, visible
