"""The figures on patients in docs/validation.md: python -m tests.benchmarks.patients"""

import sleeptransform as st
from tests.labellers import real_sets
from tests.preprocessing import patients
from tests.shared_data import shared_folder

RULES = {"choi": st.MaskNonWear(), "auto": st.MaskOffWrist()}
MEASURES = (
    "00:00 to 06:00 masked within valid days, in the worse group (%)",
    "People who lose over a quarter of their nights",
    "People whose interdaily stability is off by over 0.05",
    "Found, of 13:00 to 16:00 set to the floor on every third day (%)",
    "Found, of one night (21:00 to 09:00) set to the floor (%)",
)


def measure(setting, people, expected):
    detector = RULES[setting]
    return [
        f"{patients.night_masked_pct(detector, people):.1f}",
        *map(str, patients.people_harmed(setting, people, expected)),
        f"{patients.found_pct(detector, people, 'afternoons'):.0f}",
        f"{patients.found_pct(detector, people, 'one_night'):.0f}",
    ]


def print_table(title, people):
    expected = patients.reference(people)
    columns = [measure(setting, people, expected) for setting in RULES]
    print(f"\n| {title} | Choi's rule | `MaskOffWrist` |\n|---|---|---|")
    for row in zip(MEASURES, *columns, strict=True):
        print("|", " | ".join(row), "|", flush=True)


def print_melidos(weeks):
    print("\n| MeLiDos, against the diaries | Kappa | SRI (r) |\n|---|---|---|")
    true_sri = st.SleepRegularity().transform(weeks["truth"])["sri"]
    for setting in RULES:
        labels = st.SleepFeatures(non_wear=setting).prepare(weeks[["activity"]])["sleep_wake"]
        kappa = st.agreement(weeks["truth"], labels)["kappa"].mean()
        sri = st.SleepRegularity().transform(labels)["sri"]
        print(f"| {setting} | {kappa:.3f} | {sri.mean():.0f} ({sri.corr(true_sri):.2f}) |")


def main():
    shared = shared_folder()
    people = list(patients.read_people(shared).values())
    print_table(f"The {len(people)} people", people)
    for kept in (0.3, 0.15):
        stiller = [patients.made_stiller(each, kept) for each in people]
        print_table(f"Simulated: {kept:.0%} of the movement at rest is kept", stiller)
    with st.collect_problems():
        print_melidos(real_sets.melidos(shared))


if __name__ == "__main__":
    main()
