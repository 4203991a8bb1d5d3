from dataclasses import replace

import numpy as np
import pandas as pd

import sleeptransform as st
from sleeptransform.report.prediction import describe_model


def test_a_small_p_does_not_hide_an_unclear_gain():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"subject": range(20), "sri": rng.normal(size=20), "y": rng.normal(size=20)}
    )
    noise = st.evaluate_outcome(st.make_outcome_model(["sri"]), table, "y", groups="subject")
    assert "Despite that p" in describe_model(replace(noise, p_value=0.04))
    assert "Despite that p" not in describe_model(replace(noise, p_value=0.4))
