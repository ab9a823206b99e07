"""Draws digits.png, the picture in the README: python docs/images/digits.py"""

from pathlib import Path

import citymds
from citymds.plots.saving import save_picture

digits = citymds.datasets.seven_segment_digits()
result = citymds.fit(digits, dims=2, seed=0)
title = "Seven-segment digits, by how many segments differ"
save_picture(Path(__file__).with_suffix(".png"), citymds.plots.map, result, title=title, dpi=110)
