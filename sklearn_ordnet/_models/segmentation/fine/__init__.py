"""The fine model, for particles, layers and cracks: features of each pixel, and two networks."""

from .fitting import FineFit
from .model import Fine
