"""The time that the slowest statistics take: python -m tests.benchmarks.statistics_speed"""

from functools import partial

import numpy as np

import sleeptransform as st
from tests.benchmarks.false_positives import KEYS, VISITS, trial
from tests.benchmarks.timing import best_time


def main(n_features=300, n_permutations=999):
    rng, features = np.random.default_rng(0), [f"x{k}" for k in range(n_features)]
    large, small = (trial(rng, n_people, n_features) for n_people in (60, 24))
    score = small["age"] + rng.normal(size=len(small))
    model = st.make_outcome_model(features, covariates=["age"])
    evaluate = partial(
        st.evaluate_outcome, model, small, groups="subject", n_permutations=n_permutations
    )
    jobs = {
        "model_visits, 60 people": partial(
            st.model_visits, large, **KEYS, visits=VISITS, group="arm", covariates=["age"]
        ),
        "evaluate_outcome, 24 people, a score": partial(evaluate, score),
        "evaluate_outcome, 24 people, two classes": partial(evaluate, score > 0),
    }
    for name, job in jobs.items():
        with st.collect_problems():
            print(f"{name}, {n_features} features: {best_time(job, repeats=1):.1f} s")


if __name__ == "__main__":
    main()
