"""Timing, and the rows of the benchmark's table."""

import time

HEAD = "| Work | Ours | Peer | Peer's | Times as fast | Target | Met |\n" + "|---" * 7 + "|"


def seconds(work, repeats=1):
    """The least time over the repeats."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def span(time_taken):
    unit, size = next(pair for pair in [("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)] if time_taken >= pair[1])
    return f"{time_taken / (size or 1e-9):.3g} {unit}"


def row(*cells, met):
    return f"| {' | '.join(cells)} | {'yes' if met else 'NO'} |"


def faster(work, peer, ours, theirs, target):
    ratio = theirs / ours
    return row(work, span(ours), peer, span(theirs), f"{ratio:,.2f}", f"at least {target:,}", met=ratio >= target)


def slower(work, peer, ours, theirs, most):
    ratio = ours / theirs
    return row(
        work, span(ours), peer, span(theirs), f"{ratio:.3g} times the time", f"at most {most}", met=ratio <= most
    )
