import pickle

import pandas as pd

from sleeptransform import StudyResults


def test_results_that_were_pickled_without_the_newer_tables_open():
    results = StudyResults(pd.DataFrame({"sri": [70]}), pd.DataFrame(), {"primary": ["sri"]})
    for name in ("sensitivity", "reliability", "predicted_changes"):
        delattr(results, name)
    opened = pickle.loads(pickle.dumps(results))
    assert opened.table["sri"].tolist() == [70]
    assert opened.sensitivity.empty
    assert opened.predicted_changes == {}
