"""The instances of the suite `fulfilment-v0`, and the losses that are published for them."""

INSTANCES = [f"fulfilment-v0:items={items},largest={size}" for items in range(10, 61, 10) for size in range(1, 6)]
LOSSES = {
    "Vera and Banerjee's, with an LP for each bid": ("distribution", 0.758),
    "Li and Zhang's, with the distribution": ("distribution", 1.020),
    "Li and Zhang's": ("nothing", 1.639),
    "dual mirror descent": ("nothing", 2.099),
}
"""What each algorithm knows, and its mean loss in per cent."""
CREDIT = (
    'The published losses are from Li and Zhang (2026), "A First-Order Learning Algorithm for Online Resource '
    'Allocation with Constant Regret". They are over 30 other episodes of each instance, so no paired test is possible.'
)
