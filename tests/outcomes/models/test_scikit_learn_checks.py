import pytest
from sklearn.utils.estimator_checks import check_estimator

from sleeptransform.outcomes.models.logistic import CovariateLogistic
from sleeptransform.outcomes.models.ranks import TrainingRanks
from sleeptransform.outcomes.models.ridge import FoldRidge


@pytest.mark.parametrize("estimator", [FoldRidge(), CovariateLogistic(), TrainingRanks()], ids=str)
def test_estimators_on_plain_arrays_pass_every_check(estimator):
    checks = check_estimator(estimator, on_skip=None, on_fail=None)
    assert len(checks) > 40
    assert not [
        (each["check_name"], each["exception"]) for each in checks if each["status"] == "failed"
    ]
