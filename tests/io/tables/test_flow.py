"""The flow that read_study keeps in its table's attrs."""

import pickle

import pandas as pd

import sleeptransform as st


def test_a_copy_of_a_study_has_its_own_flow():
    features = pd.DataFrame({"subject": ["A1"], "sri": [70]})
    table = st.read_study(features, pd.DataFrame({"ID": ["A1"], "age": [70]}))
    before = pickle.loads(pickle.dumps(table)).attrs["flow"]
    copy = table.copy()
    copy.attrs["flow"][0]["why"] = "changed"
    copy.attrs["flow"].append({})
    assert table.attrs["flow"] == before


def test_a_flow_that_was_pickled_under_its_former_module_opens():
    pickled = b"csleeptransform.study.flow\nFlow\n)R(dVaction\nVread\nsa."
    assert pickle.loads(pickled) == [{"action": "read"}]
