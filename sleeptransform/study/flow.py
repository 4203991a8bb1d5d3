"""The account of a study's assembly: who was left out, what was merged, and why."""

from typing import Any

from sleeptransform.errors import list_some, warn

LEFT_OUT, MISSING, MERGED, READ = "left out", "missing", "merged", "read"
SPELLINGS, EXTRACTION = "the spellings", "the extraction"
FLOW_COLUMNS = ("action", "subject", "visit", "recording", "where", "why")
_MOST_SPELLINGS = 6


class Flow(list[dict[str, Any]]):
    """Lines with the keys of ``FLOW_COLUMNS``, which ``pandas.DataFrame`` takes as they are."""

    def add(self, action: str, where: str, why: str, **whose: Any) -> None:
        self.append(
            dict.fromkeys(FLOW_COLUMNS) | whose | {"action": action, "where": where, "why": why}
        )

    def warn(self) -> None:
        """Say once for each reason what was left out or merged. The extraction tells its own."""
        reasons: dict[tuple[str, str, str], list[str]] = {}
        if spellings := [line["why"] for line in self if line["where"] == SPELLINGS]:
            rest = " The flow lists the rest." * (len(spellings) > _MOST_SPELLINGS)
            warn(f"Spellings were merged. {' '.join(spellings[-_MOST_SPELLINGS:])}{rest}")
        for line in self:
            if line["action"] in (LEFT_OUT, MERGED) and line["where"] not in (
                SPELLINGS,
                EXTRACTION,
            ):
                who = " at ".join(filter(None, (line["subject"], line["visit"])))
                named = reasons.setdefault((line["action"], line["where"], line["why"]), [])
                named += filter(None, [line["recording"] or who])
        for (action, where, why), named in reasons.items():
            who = f" ({list_some(list(dict.fromkeys(named)), 10)})" if named else ""
            warn(f"{action.capitalize()} in {where}{who}: {why}")

    def __deepcopy__(self, memo: object) -> "Flow":
        return self  # pandas deep-copies attrs in every operation.
