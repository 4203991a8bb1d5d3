import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.tables.bands import band_middles

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


@pytest.mark.parametrize(
    ("name", "cells", "middles"),
    [
        ("age", ["35-39", "40 – 49", "17 to 29", "ND"], [37, 44.5, 23, np.nan]),
        ("Age group", ["<20", "20-30 years", "≥30", "42"], [15, 25, 35, 42]),
        ("AGEGR1", pd.cut([33, 38], [30, 35, 40]), [32.5, 37.5]),
        ("Altersgruppe", ["60-70", "70+"], [65, 75]),
    ],
)
def test_a_band_is_its_middle(name, cells, middles):
    np.testing.assert_array_equal(band_middles(pd.Series(cells, name=name)), middles)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("Braak stage", ["1-2", "3-4"]), ("age", ["young", "60-70"]), ("age", ["70,80", "61,90"])],
)
def test_other_columns_are_left_alone(name, cells):
    assert band_middles(pd.Series(cells, name=name)) is None


def test_an_analysis_adjusts_for_the_middles_and_says_so_once():
    rng = np.random.default_rng(0)
    low = 10 * rng.integers(2, 8, 40)
    sri, mmse = (pd.Series(low / 5 + rng.normal(size=40), name=name) for name in ("sri", "mmse"))
    with st.collect_problems() as problems:
        ours = st.correlate(
            sri, mmse, covariates=pd.Series([f"{n}-{n + 9}" for n in low], name="age")
        )
    pd.testing.assert_frame_equal(ours, st.correlate(sri, mmse, covariates=pd.Series(low + 4.5)))
    assert [each.kind for each in problems].count("age_bands") == 1
