"""The units that decide how a signal is treated. Any other text may be a unit too."""

ACTIWATCH_COUNTS = "actiwatch_counts"
ACTIGRAPH_COUNTS = "actigraph_counts"
G = "g"
MILLI_G = "mg"

# The unit that a column has whatever file it came from, since readers convert to it.
OF_COLUMN = {
    "spo2": "%",
    "heart_rate": "bpm",
    "angle": "degrees",
    "enmo": MILLI_G,
    "steps": "steps",
}
