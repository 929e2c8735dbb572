"""What every part leans on: files, limits, checks, progress and errors."""

from olp_gym.support.arrays import Array, checked_array, digest, record_type
from olp_gym.support.checks import build, check_options, choice, flag, integer, number, positive
from olp_gym.support.errors import NotApplicable, OLPError, describe_error, import_pandas, require_extra, unknown
from olp_gym.support.figures import new_figure, png
from olp_gym.support.files import output_folder, write_atomically
from olp_gym.support.limits import MAX_BIDS, MAX_NUMBERS, MAX_RESOURCES, check_limit, check_size, check_so_far
from olp_gym.support.notes import Note, as_note, doubt_note
from olp_gym.support.specs import format_spec, format_value, parse_options, parse_spec, parse_value
from olp_gym.support.text import read_bytes, read_text
