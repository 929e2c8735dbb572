"""The learning curve, as a picture, as CSV, and as TensorBoard logs where that is installed."""

import shutil
import textwrap
from importlib.util import find_spec
from pathlib import Path

from agents.training.validation import Validation
from olp_gym.support import new_figure, png, write_atomically

Curve = list[tuple[int, float]]


def write_curve(folder: Path, title: str, curve: Curve, validation: Validation) -> None:
    """Write the curve so far, against the baselines."""
    columns = [validation.measure, *validation.baselines]
    rows = [[steps, score, *validation.baselines.values()] for steps, score in curve]
    lines = [["steps", *columns], *(map(str, row) for row in rows)]
    write_atomically(folder / "learning-curve.csv", "".join(",".join(line) + "\n" for line in lines))
    write_atomically(folder / "learning-curve.png", _picture(title, curve, validation))
    if find_spec("tensorboard"):
        from torch.utils.tensorboard import SummaryWriter

        shutil.rmtree(folder / "tensorboard" / "validation", ignore_errors=True)
        with SummaryWriter(str(folder / "tensorboard" / "validation")) as writer:
            for steps, *values in rows:
                for name, value in zip(columns, values, strict=True):
                    writer.add_scalar(name, value, steps)


def _picture(title: str, curve: Curve, validation: Validation) -> bytes:
    figure = new_figure(7.5, 4.3)
    axes = figure.subplots()
    axes.plot(*zip(*curve, strict=True), marker="o", markersize=3, label="agent")
    for index, (name, score) in enumerate(validation.baselines.items(), 1):
        axes.axhline(score, color=f"C{index}", linestyle="--", label=name)
    axes.set(xlabel="bids trained on", ylabel=f"{validation.measure} on validation episodes")
    axes.set_ylim(bottom=0)
    axes.set_title(textwrap.fill(title, 60, max_lines=3), parse_math=False)
    figure.legend(loc="outside right center", frameon=False)
    return png(figure)
