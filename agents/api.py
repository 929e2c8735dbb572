"""The public names of `agents`."""

from agents.saved.export import save
from agents.threshold import ThresholdPolicy
from agents.training.run import train
from agents.training.several import train_seeds
from agents.wrappers import (
    PriceFeatures,
    ShapedReward,
    ThresholdAction,
    VectorPriceFeatures,
    VectorShapedReward,
    VectorThresholdAction,
    price_aware,
)

__all__ = ["PriceFeatures", "ShapedReward", "ThresholdAction", "ThresholdPolicy", "price_aware"]
__all__ += ["VectorPriceFeatures", "VectorShapedReward", "VectorThresholdAction", "save", "train", "train_seeds"]
