"""Agreement with expert labels, and scorers for scikit-learn's searches.

Searches that were pickled with earlier releases look for ``AgreementScorer`` here.
"""

from sleeptransform.scoring.measures import agreement, cycle_agreement, kappa
from sleeptransform.scoring.pairing import common_epochs, epochs_with_data, with_truth
from sleeptransform.scoring.scorer import AgreementScorer, make_agreement_scorer

__all__ = [
    "AgreementScorer",
    "agreement",
    "common_epochs",
    "cycle_agreement",
    "epochs_with_data",
    "kappa",
    "make_agreement_scorer",
    "with_truth",
]
