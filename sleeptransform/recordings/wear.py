"""The covariates that say when a wearable was worn."""

WEAR_COLUMNS = WEAR_START, WEAR_END = "wear_start", "wear_end"
PERIOD_SEPARATOR = "; "  # Between the times of several periods, in one cell.
