"""Stage labels, their codes, and the spellings and integer codings that map to them."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, ParameterError
from sleeptransform.messages import Message, argument
from sleeptransform.recordings.words import folded

# Rechtschaffen and Kales numbering; the supplement's filters do arithmetic on these values.
W, N1, N2, N3, N4, R, MT, S, UNSCORED = 0, 1, 2, 3, 4, 5, 6, 7, 9
N_CODES = 10
# Coarser stages, as they are read. A hypnogram holds them as S, and names them in `coarse_stage`.
NREM, LIGHT = 8, 10
LABELS = np.array(["W", "N1", "N2", "N3", "N4", "R", "MT", "S", "?", "?"])
NAMES = {**dict(enumerate(LABELS.tolist())), NREM: "NREM", LIGHT: "light"}

Coding = str | Mapping[Any, str] | None


def stage_set(*codes: int) -> NDArray[np.bool_]:
    """A lookup table: ``stage_set(N2, N3)[codes]`` marks the epochs in those stages."""
    return np.isin(np.arange(N_CODES), [S if code in (NREM, LIGHT) else code for code in codes])


IS_SLEEP = stage_set(N1, N2, N3, N4, R, S)
IS_NREM = stage_set(N1, N2, N3, N4)
IS_SCORED = IS_SLEEP | stage_set(W)
# How extractors see a night: N4 is N3, and movement time is unscored.
AS_MEASURED = np.array([W, N1, N2, N3, N3, R, UNSCORED, S, UNSCORED, UNSCORED], dtype=np.int8)
AS_SLEEP_WAKE = np.where(IS_SLEEP, S, AS_MEASURED).astype(np.int8)

CODINGS: dict[str, dict[int, int]] = {
    "rk": {0: W, 1: N1, 2: N2, 3: N3, 4: N4, 5: R, 6: MT, 9: UNSCORED},
    "aasm": {0: W, 1: N1, 2: N2, 3: N3, 4: R},
}

# English, French, German, Spanish, Italian, Portuguese, Dutch, Nordic, Russian and East Asian.
_SPELLINGS = {
    W: "w wake awake waking wakefulness wk s0 n0 eveil eveille veille wach wachzustand vigilia "
    "wakeup awakeinbed outofbed awakened "
    "despierto veglia sveglio acordado wakker waak vaken vagen valve бодрствование "
    "각성 깸 깨어있음 清醒 觉醒 覚醒",
    **{
        code: f"n{code} s{code} nrem{code} nonrem{code} nr{code} nremn{code}"
        for code in (N1, N2, N4)
    },
    N3: "n3 s3 nrem3 nonrem3 nr3 nremn3 n34 n3n4 s34 s3s4 sws deep slowwave profond lentprofond "
    "deepsleeping "
    "tief profundo profondo diep diepe djup dyp dyb глубокий 깊은 深睡 深睡眠 深い",
    R: "r rem rems rapideyemovement paradoxicalsleep sommeilparadoxal suenoparadojico mor "
    "sparadoxal sp activesleep "
    "быстрыйсон 렘 快速眼动 レム",
    MT: "mt m mvt movement movementtime mouvement bewegung movimiento movimento beweging",
    S: "s sleep asleep sleeping unspecified sommeil endormi schlaf sueno dormido sonno sono slaap "
    "indeterminatesleep transitionalsleep сон 수면 睡眠",
    NREM: "nrem nonrem nrems nr norem nmor quietsleep 비렘 ノンレム",
    LIGHT: "light core n1n2 shallow lightsleeping leger lentleger leicht ligero "
    "leggero leve lichte "
    "얕은 浅睡 浅睡眠 浅い",
    UNSCORED: "? u uns unscored unstaged notscored nostage noscore unscorable unscoreable unknown "
    "undefined art artefact artifact na nan nonscore noncote inconnu indetermine artefakt "
    "unbekannt unbewertet nichtbewertet artefacto desconocido sinpuntuar artefatto sconosciuto "
    "artefato onbekend notstaged nichtausgewertet sinclasificar nonclasse stagenostage",
}
_CODE_OF = {folded(word): code for code, words in _SPELLINGS.items() for word in words.split()}
# "Stage 2" names a stage, while a bare "2" is a code whose meaning has to be given.
_AFTER_STAGE = {"0": W, "1": N1, "2": N2, "3": N3, "4": N4, "34": N3, "n": NREM}
_AFTER_STAGE |= {"i": N1, "ii": N2, "iii": N3, "iv": N4}
_STAGE = "stage|stade|stadium|stadio|fase|etapa|estadio|estagio|стадия|단계"
_SLEEP = "asleep|sleep|sommeil|schlaf|sueno|sonno|sono|slaap|somn|сон|수면|睡眠"
_PADDED = re.compile(
    rf"""
    (?:{_SLEEP})?  # "sleep" in "sleep stage 2"
    (?P<stage>(?:{_STAGE})(?:(?:de|di|del|do)(?:{_SLEEP}))?)?  # "stade de sommeil"
    (?P<word>.+?)  # the name of the stage itself
    (?P<after>{_STAGE}|期)?  # "stage" in "REM stage"
    (?:{_SLEEP})?  # "sleep" in "deep sleep"
    """,
    re.VERBOSE,
)
# What phones put before a stage: HKCategoryValueSleepAnalysisAwake, SLEEP_STAGE_TYPE_DEEP.
_NAME_OF_A_CONSTANT = re.compile("^(hkcategoryvaluesleepanalysis|(sleep)?stagetype)(?=.)")
_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d*)?(?:e[+-]\d\d?)?")
_LONGEST_SPELLING = 60
_FEW = 32  # labels, for which pandas costs more than it saves


def stage_code(label: str) -> int | None:
    """The code for a usual spelling of a stage, or None if the text is not one.

    Examples
    --------
    >>> stage_code("Sleep stage 2") == N2, stage_code("2"), stage_code("Arousal")
    (True, None, None)
    """
    code = stage_meaning(label)
    return S if code in (NREM, LIGHT) else code


@lru_cache(maxsize=4096)
def stage_meaning(label: str) -> int | None:
    """Like :func:`stage_code`, but with ``NREM`` and ``LIGHT`` told from other sleep."""
    if len(label) > _LONGEST_SPELLING:
        return None
    word = re.sub(r"[\s_/+-]+", "", folded(label).removesuffix("."))
    word = _NAME_OF_A_CONSTANT.sub("", word)
    if word in _CODE_OF:
        return _CODE_OF[word]
    padded = _PADDED.fullmatch(word)
    if padded is None:
        return None
    if (padded["stage"] or padded["after"]) and padded["word"] in _AFTER_STAGE:
        return _AFTER_STAGE[padded["word"]]
    return _CODE_OF.get(padded["word"])


def split_coarse(codes: NDArray[Any]) -> tuple[NDArray[Any], str | None]:
    """The codes with ``NREM`` and ``LIGHT`` as S, and the one name that fits every S, if any."""
    if codes.max() < NREM or not (coarse := (codes == NREM) | (codes == LIGHT)).any():
        return codes, None
    name = None if S in codes else "NREM" if NREM in codes else "light"
    return np.where(coarse, S, codes), name


def is_stage(label: str, table: Mapping[Any, int]) -> bool:
    """Whether a label is a usual spelling of a stage, or is in a :func:`coding_table`."""
    return stage_code(label) is not None or _key(label) in table


def known_codes(labels: Iterable[Any], coding: Coding) -> list[int | None]:
    """Each label's code as :func:`encode` gives it, or None for one that is no stage."""
    table = coding_table(coding)
    if not table:
        return [stage_meaning(str(label)) for label in labels]
    return [table.get(_key(label), stage_meaning(str(label))) for label in labels]


def encode(
    stages: Iterable[Any],
    coding: Coding = None,
    place: Callable[[int], str] = lambda position: f"epoch {position + 1}",
) -> NDArray[np.int8]:
    """Turn labels or numbers into codes for ``Hypnogram.from_codes``. None and "" are unscored."""
    mapping = coding_table(coding)
    if isinstance(stages, str | bytes) or not isinstance(stages, Iterable):
        raise DataError(f"Stages must be a sequence with one label an epoch, not {stages!r:.60}.")
    if coding is None and isinstance(stages, list) and len(stages) <= _FEW:
        spelled = [stage_meaning(each) if isinstance(each, str) else None for each in stages]
        if None not in spelled:
            return np.array(spelled, dtype=np.int8)
    if not isinstance(stages, np.ndarray | pd.Series | pd.Index | pd.Categorical | pd.DataFrame):
        stages = np.fromiter(stages, dtype=object)
    try:
        positions, values = pd.factorize(stages)
    except (TypeError, ValueError):
        raise DataError("Stages must be a flat sequence with one label an epoch.") from None
    codes = []
    for position, value in enumerate(values.tolist()):
        key = _key(value)
        code = _translate(key, mapping, named=isinstance(coding, str))
        if code is None:
            raise _unknown_stage(value, key, place(int(np.argmax(positions == position))), coding)
        codes.append(code)
    # factorize numbers missing values -1, which picks the last entry.
    return np.array([*codes, UNSCORED], dtype=np.int8)[positions]


def coding_table(coding: Coding) -> Mapping[Any, int]:
    """Check a ``coding`` argument and give its values as stage codes."""
    if coding is None:
        return {}
    if isinstance(coding, str) and coding.lower() in CODINGS:
        return CODINGS[coding.lower()]
    if not isinstance(coding, Mapping):
        raise ParameterError(
            f"coding must be 'rk', 'aasm' or a dict such as {{0: 'W', 1: 'S'}}, not {coding!r}."
        )
    table = {}
    for value, label in coding.items():
        code = stage_meaning(str(label))
        if code is None:
            raise ParameterError(
                f"coding maps {value!r} to {label!r}, which is no stage. "
                "Use W, N1, N2, N3, N4, R, NREM, light, deep, S, MT or ?."
            )
        table[_key(value)] = code
    return table


def _key(value: Any) -> float | str:
    if isinstance(value, Real | np.bool_):
        return float(value)
    text = str(value).strip().casefold()
    text = {"true": "1", "false": "0"}.get(text, text)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else text


def _translate(key: float | str, mapping: Mapping[Any, int], *, named: bool) -> int | None:
    if key in mapping:
        return mapping[key]
    if isinstance(key, str):
        return stage_meaning(key) if key else UNSCORED
    return UNSCORED if named and key < 0 else None


def _unknown_stage(value: Any, key: float | str, place: str, coding: Coding) -> DataError:
    where = f"{value!r:.60} ({place})"
    if isinstance(key, str):
        return DataError(
            f"Unknown stage label {where}. Say what it means, as in "
            + argument("coding", {str(value)[:60]: "STAGE"})
            + ", where STAGE is one of W, N1, N2, N3, N4, R, light, deep, S (any sleep), MT and ?.",
            kind="unknown_stage",
        )
    if coding is None:
        return DataError(
            Message(
                f"Stage {where} is a number, and numbers are never guessed: 4 is REM in some data "
                "and deep sleep in other. Pass ",
                argument("coding", "aasm"),
                " (0 W, 1-3, 4 R), ",
                argument("coding", "rk"),
                " (0 W, 1-4, 5 R, 6 MT, 9 ?) or your own codes, as in ",
                argument("coding", {0: "W", 1: "S"}),
                ".",
            ),
            kind="numbered_stages",
        )
    return DataError(
        f"Stage code {where} is not in " + argument("coding", coding) + ". "
        "Pass a coding that covers every code ('?' is unscored).",
        kind="stage_not_in_coding",
    )
