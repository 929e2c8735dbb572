"""What every part leans on: files, limits, checks, progress and errors. It offers the names in most use."""

from olp_gym.support.arrays import Array, record_type
from olp_gym.support.checks import build, choice, flag, integer, number, positive
from olp_gym.support.errors import NotApplicable, OLPError, describe_error, require_extra, unknown
