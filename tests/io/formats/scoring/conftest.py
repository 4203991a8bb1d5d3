"""Reading the files of one night together."""

import pytest

import sleeptransform as st


@pytest.fixture
def row(write, tmp_path):
    """The standard features of some files of one night."""

    def features(*texts, **options):
        for n, text in enumerate(texts):
            write(text, f"S1_{n}.txt")
        with st.collect_problems():
            cohort = st.read_cohort(tmp_path, id_pattern="(?P<id>S1)", **options)
            return st.extract_features(cohort).iloc[0]

    return features
