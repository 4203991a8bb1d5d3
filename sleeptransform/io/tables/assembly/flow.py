"""The account of a study's assembly: who was left out, what was merged, and why."""

from typing import Any

from sleeptransform.errors import list_some, warn

LEFT_OUT, MISSING, MERGED, READ = "left out", "missing", "merged", "read"
SPELLINGS, EXTRACTION = "the spellings", "the extraction"
FLOW_COLUMNS = ("action", "subject", "visit", "recording", "where", "why")
_WARNING_KINDS = {LEFT_OUT: "left_out_of_study", MERGED: "merged_in_study"}
_MOST_SPELLINGS = 6


class Flow(list[dict[str, Any]]):
    """Lines with the keys of ``FLOW_COLUMNS``, which ``pandas.DataFrame`` takes as they are."""

    def add(self, action: str, where: str, why: str, **whose: Any) -> None:
        """Add a line. ``whose`` may give its ``subject``, ``visit`` and ``recording``."""
        self.append(
            dict.fromkeys(FLOW_COLUMNS) | whose | {"action": action, "where": where, "why": why}
        )

    def drop_repeats(self) -> None:
        self[:] = {tuple(line.values()): line for line in self}.values()

    def warn(self) -> None:
        """Say once for each reason what was left out or merged. The extraction warns by itself."""
        self._warn_of_spellings()
        reasons: dict[tuple[str, str, str], list[str]] = {}
        for line in self:
            if line["action"] in _WARNING_KINDS and line["where"] not in (SPELLINGS, EXTRACTION):
                named = reasons.setdefault((line["action"], line["where"], line["why"]), [])
                person = " at ".join(filter(None, (line["subject"], line["visit"])))
                if who := line["recording"] or person:
                    named.append(who)
        for (action, where, why), named in reasons.items():
            who = f" ({list_some(list(dict.fromkeys(named)), 10)})" if named else ""
            warn(f"{action.capitalize()} in {where}{who}: " + why, kind=_WARNING_KINDS[action])

    def _warn_of_spellings(self) -> None:
        spellings = [line["why"] for line in self if line["where"] == SPELLINGS]
        if not spellings:
            return
        message = f"Spellings were merged. {' '.join(spellings[-_MOST_SPELLINGS:])}"
        if len(spellings) > _MOST_SPELLINGS:
            message += (
                " The rest are in the sheet 'flow' of a study's results, and in attrs['flow']."
            )
        warn(message, kind="spellings_merged")

    def __deepcopy__(self, memo: object) -> "Flow":
        # pandas deep-copies attrs in every operation. The lines hold only text, so this is enough.
        return Flow(map(dict.copy, self))
