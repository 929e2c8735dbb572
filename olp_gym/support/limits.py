"""Sizes past which input is refused, before memory is taken for it."""

from olp_gym.support.errors import OLPError

MAX_BIDS = 20_000_000
MAX_RESOURCES = 10_000
MAX_COLUMNS = 20_000
MAX_NUMBERS = 250_000_000  # in one instance: 2 GB
MAX_BID_NUMBERS = 4_000_000  # in the options of one bid, as an observation shows them
MAX_ENVS = 100_000
MAX_BATCH_NUMBERS = 2_000_000_000  # in the episodes of one batched environment: 16 GB
MAX_EPISODES = 10_000_000
MAX_FILE_BYTES = 2_000_000_000
MAX_MAGNITUDE = 1e18
# Of an agent's network in ONNX:
MAX_NETWORK_BYTES = 32_000_000
MAX_NETWORK_FIELDS = 300_000  # nodes, attributes, names and the like; the numbers of a tensor are one
MAX_NODES = 5_000
MAX_CALL_NUMBERS = 50_000_000  # in all that one call computes
MAX_BID_WORK = 100_000_000  # additions for one bid
MAX_MEMORY = 65_536  # numbers in the state of one episode
MAX_FIXED_ROWS = 1024
HEAD_ROWS = 100  # of a log, in which its header is looked for


def check_limit(what: str, size: float, limit: float) -> None:
    """Refuse a `size` above `limit`."""
    if size > limit:
        raise OLPError(f"too many {what}: {int(size):,} is above the limit of {int(limit):,}")


def check_so_far(what: str, count: float, limit: float) -> None:
    """Refuse a `count` above `limit`, where the counting may not have reached the end."""
    if count > limit:
        raise OLPError(f"too many {what}: there are more than the limit of {int(limit):,}")


def check_size(n: int, m: int, suppliers: int = 0, options: int = 0, numbers: int | None = None) -> None:
    """Refuse an instance of `n` bids and `m` resources or goods that would be too large.

    It holds `numbers` if it is sparse, and else one for every entry.
    """
    check_limit("bids", n, MAX_BIDS)
    check_limit("resources", max(m, suppliers), MAX_RESOURCES)
    check_limit("options times resources", options * m, MAX_BID_NUMBERS)
    in_full = n * (max(options, 1) * (1 + m) + m * suppliers)
    check_limit("numbers in one instance", in_full if numbers is None else numbers, MAX_NUMBERS)
