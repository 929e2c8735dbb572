"""The graphs of the suite `matching-v0`, and the ratios that are published for them."""

from typing import NamedTuple

CREDIT = (
    'The published ratios are over 10,000 episodes, from Huang, Lee, Lu and Shu, "Online Matching Meets Sampling '
    "Without Replacement\". The graphs are from Rossi and Ahmed's Network Repository."
)
WHERE = "from real_world/ of github.com/online-stochastic-matching-library/online-stochastic-matching-library"
RIVALS = ("regularized-greedy-v0", "swor-v0", "min-degree-v0", "ranking-v0")


class Graph(NamedTuple):
    file: str
    content: str
    """Its digest as a data set."""
    ratios: tuple[float, ...]
    """The mean matches over the mean optimum, for each of the `RIVALS`."""


GRAPHS = {
    "caltech36-v0": Graph("socfb-Caltech36.txt", "f4c427ee09480489", (0.928, 0.929, 0.879, 0.859)),
    "reed98-v0": Graph("socfb-Reed98.txt", "67066272be55c02d", (0.929, 0.927, 0.873, 0.859)),
    "ce-gn-v0": Graph("bio-CE-GN.txt", "1ee5e2170be04d77", (0.984, 0.958, 0.948, 0.934)),
    "ce-pg-v0": Graph("bio-CE-PG.txt", "6c792fed56277d4f", (0.990, 0.962, 0.955, 0.944)),
    "beause-v0": Graph("econ-beause.txt", "965eb2ecf5fbff95", (0.962, 0.959, 0.952, 0.936)),
    "mbeaflw-v0": Graph("econ-mbeaflw.txt", "a624cfb2fd9b1f39", (0.966, 0.975, 0.975, 0.966)),
}
