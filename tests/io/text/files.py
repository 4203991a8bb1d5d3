"""Made-up tables, and what reading them reports."""

import sleeptransform as st

RATE = st.Signal([60, 61, 62, 63], step_s=60, start="23:00")
ROWS = "23:00,60\n23:01,61\n23:02,62\n23:03,63\n"


def reasons(read, *arguments, **options):
    with st.collect_problems() as problems:
        return read(*arguments, **options), [each.reason for each in problems]
