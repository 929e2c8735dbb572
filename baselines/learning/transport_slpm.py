"""One-time learning with suppliers."""

from baselines.learning.base import Learning
from olp_gym.core import Transport


class TransportSLPM(Learning):
    """Learns supplier prices once, from the transport LP on the first k bids.

    That LP has capacity (k / n) b and gives λ2. Each good then goes to the supplier with the least `c + λ2`, and a bid
    is accepted if `π > Σ_i a_i min_k (c_ik + λ2_k)` and that routing fits. `k` is ⌈√n⌉ by default.
    """

    kinds, twin = (Transport,), "slpm"
