"""The coarse model, for regions of texture: histograms of codes in windows, and discriminants."""

from .fitting import CoarseFit
from .model import Coarse
