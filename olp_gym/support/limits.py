"""Sizes past which input is refused, before memory is taken for it."""

from olp_gym.support.errors import OLPError

MAX_BIDS = 20_000_000
MAX_RESOURCES = 10_000
MAX_COLUMNS = 20_000
MAX_NUMBERS = 250_000_000  # in one instance: 2 GB
MAX_ENVS = 100_000
MAX_BATCH_NUMBERS = 2_000_000_000  # in the episodes of one batched environment: 16 GB
MAX_EPISODES = 10_000_000
MAX_FILE_BYTES = 2_000_000_000
MAX_MAGNITUDE = 1e18


def check_limit(what: str, size: float, limit: float) -> None:
    """Refuse a `size` above `limit`."""
    if size > limit:
        raise OLPError(f"too many {what}: {int(size):,} is above the limit of {int(limit):,}")


def check_size(n: int, m: int, suppliers: int = 0) -> None:
    """Refuse an instance of `n` bids, `m` resources or goods and `suppliers` that would be too large."""
    check_limit("bids", n, MAX_BIDS)
    check_limit("resources", max(m, suppliers), MAX_RESOURCES)
    check_limit("numbers in one instance", n * (1 + m + m * suppliers), MAX_NUMBERS)
