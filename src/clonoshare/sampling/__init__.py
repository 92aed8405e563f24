"""The two sampling laws: counts or probabilities in, factors out."""

from clonoshare.sampling.depths import draw_for
from clonoshare.sampling.laws import Draw, Factors

__all__ = ["Draw", "Factors", "draw_for"]
