"""Rewrite the generated parts of the manual: python docs/build.py"""

from pathlib import Path

import sleeptransform as st
from sleeptransform import plotting
from sleeptransform.io.formats.core.format import all_formats

DOCS = Path(__file__).parent
INTRODUCTION = """# Feature dictionary

Made from the code by `docs/build.py`; `feature_dictionary()` gives the same as a table. "signal" is
the unit of the signal measured, and "clock h" is hours after midnight. The standard table gives
the rhythm features again for heart rate, with the prefix `hr_`.
"""


def dictionary_page() -> str:
    lines = [INTRODUCTION]
    features = st.feature_dictionary()
    later_cycles = features.index.str.match(r"cycle[2-9]")
    for extractor, rows in features[~later_cycles].groupby("extractor", sort=False):
        note = "Later cycles have the same columns as cycle 1.\n\n" * (extractor == "CycleFeatures")
        lines.append(f"## {extractor}\n\n{note}| Column | Unit | Definition |\n|---|---|---|")
        lines += [f"| `{row.Index}` | {row.unit} | {row.definition} |" for row in rows.itertuples()]
        lines.append("")
    return "\n".join(lines)


def with_formats(page: str) -> str:
    """A page with the table of formats between its markers made anew."""
    lines = ["| Format | Gives | Tested on | Notes |", "|---|---|---|---|"]
    for each in sorted(
        all_formats(), key=lambda each: (each.read.__module__.split(".")[3:4], each.name)
    ):
        gives = ", ".join(f"`{name}`" for name in each.gives)
        tested = "Real output" if each.tested_on_real_output else "Made-up files only"
        lines.append(f"| {each.name} | {gives} | {tested} | {each.notes} |")
    before, rest = page.split("<!-- formats -->")
    after = rest.split("<!-- /formats -->")[1]
    return "\n".join([f"{before}<!-- formats -->", *lines, f"<!-- /formats -->{after}"])


def draw_pictures() -> None:
    X = st.CycleDetector().transform(st.datasets.simulate_cohort(30))
    one = st.ActivitySleepLabeller().transform(st.MaskNonWear().transform(X[:1])).iloc[0]
    table, features = (
        st.extract_features(X),
        ["sri", "sleep_midpoint_h", "main_tst_min", "tst_min", "hb_total"],
    )
    design = {
        "subject": "subject",
        "visit": "visit",
        "before": "baseline",
        "after": "followup",
        "group": "group",
    }
    model = st.make_outcome_model(features, covariates=["age", "sex"])
    tuner = st.HeartRateSleepLabellerCV().fit(X[:4], X["sleep_wake"][:4])
    pictures = {
        "hypnogram": plotting.plot_hypnogram(one["hypnogram"], one["cycles"]),
        "cascade": plotting.plot_filter_cascade(st.make_smoother(), one["hypnogram"]),
        "spo2_response": plotting.plot_spo2_response(one["spo2"], one["events"]),
        "actogram": plotting.plot_actogram(one["activity"], one["sleep_wake"]),
        "rhythm": plotting.plot_rhythm(one["activity"]),
        "heart_rate": plotting.plot_heart_rate(one["heart_rate"].crop(0, 2 * 86_400)),
        "search": plotting.plot_search(tuner, "quantile", "min_block_min"),
        "paired": plotting.plot_paired(table, "sri", **design),
        "effects": plotting.plot_effects(st.compare_visits(table, **design, features=features)),
        "predictions": plotting.plot_predictions(
            st.evaluate_outcome(model, table, "mmse", groups="subject")
        ),
    }
    (DOCS / "images").mkdir(exist_ok=True)
    for name, ax in pictures.items():
        ax.figure.suptitle("Simulated data", x=0.99, ha="right", size="small", color="grey")
        ax.figure.savefig(DOCS / f"images/{name}.png", dpi=90)


if __name__ == "__main__":
    (DOCS / "features.md").write_text(dictionary_page(), encoding="utf-8")
    files = DOCS / "files.md"
    files.write_text(with_formats(files.read_text(encoding="utf-8")), encoding="utf-8")
    draw_pictures()
