"""What kind of event a scorer's label names, whatever its spelling or language."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import list_some, warn
from sleeptransform.messages import argument
from sleeptransform.recordings.events import Events
from sleeptransform.recordings.stages import stage_code
from sleeptransform.recordings.words import folded

BREATHING = ("apnea", "hypopnea")
# Every pattern here is for the text that `_plain` gives.
_TYPES = {
    "obstructive": r"obstru[ck]\w*|ostrutt\w*|obstrut\w*|obstr?|obs?|obturac\w*"
    r"|обструктивн\w*|폐쇄\w*",
    "central": r"[cz]entraa?l\w*|sentral\w*|centr?|cn|центральн\w*|중추\w*",
    "mixed": r"mixed|mixt[aeo]|mist[ao]|gemischt\w*|gemengd\w*|blande[dt]|mix|mx"
    r"|смешанн\w*|혼합\w*",
}
_TYPE = "|".join(_TYPES.values())
_KINDS = {
    "arousal": re.compile(
        r"""
        arousal | weckreaktion | eveil[ ]cortical
        | micro [ ]? (?: r?eveil | despertar | risvegli )
        | микропробужд | 각성 | 微觉醒 | 微覺醒 | 覚醒反応
        """,
        re.VERBOSE,
    ),
    "hypopnea": re.compile(
        rf"""
        h?[iy]po [ ]? pn[eo] | splycen | гипопно | 저호흡 | 低通[气氣] | 低呼吸 | [淺浅]呼吸
        | ^ (?: [ocm] [ ]? h                      # OH
              | hypo? (?: [ ] [ocm] )?            # Hypo, Hyp C
              | (?: h | hypo? ) [ ] (?:{_TYPE})   # H. Obstructive
              | (?:{_TYPE}) [ ] (?: h | hypo? )   # Central H
            ) $
        """,
        re.VERBOSE,
    ),
    "apnea": re.compile(
        rf"""
        (?<!c) apn[eo]                            # But not "capnography".
        | bezdech | hengityskatko | апно | 무호흡 | 呼吸[暂暫]停 | 呼吸中止 | 無呼吸
        | ^ (?: [ocm] [ ]? a | [ocm]sa            # OA, CSA
              | (?: a | apn? ) [ ] (?:{_TYPE})    # A. Obstructive
              | (?:{_TYPE}) [ ] (?: a | apn? )    # Mx. A
            ) $
        """,
        re.VERBOSE,
    ),
}
_INITIAL = re.compile(r"([ocm]) ?s?[ah]|hypo? ([ocm])")
_WITH = re.compile(r"\+|\b(?:with|w|avec|mit|con|com|met)\b")
_WITHOUT = re.compile(r"\b(?:without|w o|wo|no|non|sans|ohne|sin|senza|sem|zonder)\b(?! ?rem)")
_LOGGED = re.compile(r"\b(?:started|stopped) analy")
# A technician's remark, and the second mark of an event that has one at each end.
_REMARK = re.compile(r"^(?:note|comment)\b|^(?:end|stop|fin|ende)\b|\b(?:end|stop|ende)$")
_WITHDRAWN = re.compile(r"\b(?:excluded|deleted|rejected|removed|art[ie]fa[ck]t)$")
# These are seen in the pulse, and an arousal index counts those in the EEG.
_AUTONOMIC = re.compile(r"autonom|cardiac|kardial|\b(?:pwa|ptt|pleth)\b")
_NO_EVENT = re.compile(rf"desat|entsatt|art[ie]fa|{_LOGGED.pattern}")
_RERA = re.compile(r"\brera\b|\bmeler\b|respiratory effort related")
# Scored along with breathing, but neither an apnea nor a hypopnea.
_BESIDE_BREATHING = re.compile(
    r"""
    desat | entsatt | chute[ ]de[ ](?:la[ ])?sat
    | snor | ronfl | schnarch | ronqui | russam | ronco | snurk | snark
    | храп | 코골이 | 鼾 | いびき
    | flow[ ]?lim | flusslim | debit[ ]limit | limita\w+ [ ] (?:\w+[ ])? (?:debit|flu) | flatten
    | normal[ ]breath | paradox | cheyne | \bcsr\b | periodic[ ](?:breath|resp) | hypoventil
    """,
    re.VERBOSE,
)
_MAY_BE_BREATHING = re.compile(
    rf"""
    unsure | uncertain
    | \bresp | breath | atem | atmung | adem | flow | airway | дыха | 호흡 | 呼吸
    | \b(?:{_TYPE})\b                           # "Obstructive", without a kind
    | \bh[iy]po?\b | pn[eo]e?a | \bapn | ^[ah]$  # A part of "apnea" or "hypopnea"
    """,
    re.VERBOSE,
)
# Events that are plainly not about breathing.
_OTHER = re.compile(
    r"""
    # Movements
    \b(?: p?lms? | plmw | m[pj]?js? | [rl]lm | rswa )\b
    | limb | \blegs?\b | move | mouve | beweg | movim | jambe | \bbein | brux | activity
    | sigh | swallow | cough
    # The EEG, and stages
    | \b(?: m?cap | rem )\b | spind | k[ ]?complex | slow[ ]?wave | cycle | stage | \bwake | arousal
    # Positions
    | posi[tcz] | lage\b | supin | prone | korper
    | \b(?: left | right | upright | back | side | body | dos | ventre | gauche | droite | debout
          | links | rechts | rucken | bauch | aufrecht )\b
    # The heart, and other channels
    | cardi | kardi | rhythm | puls | heart | pleth | autonom | asystol
    | \b(?: hr | rr | ptt | ph | sp[ ]?o2 | sa[ ]?o2 | e[cekmo]g )\b
    # The equipment, and remarks
    | art[ie]fa | calib | impedan | signal | montage | analy | record | video | leak | pressure
    | notifi | warning | avertiss | warnung | bookmark | marker | invalid | fail | exclu
    | \b(?: other | note | notes | comment | light | lights | gain )\b
    """,
    re.VERBOSE,
)
_LIGHTS = re.compile(
    r"""
    # The lights, and then their state: "Lights off", "Licht an".
    (?: \w+ [ ] )?
    (?: lights? | lumieres? | licht(?:en|er)? | lu[zc] | luces | luzes | luc[ei]
      | lys | lyset | ljus ) [ ]?
    (?: (?P<off> off | out | eteintes? | aus | apagadas? | spent[ae] | uit | av | slackt | slukket )
      | (?P<on> on | allumees? | an | ein | encendidas? | acces[ae] | acesas? | aan | pa | tant
              | taendt ) ) \b
    # The verb first, or one word: "Extinction des lumières", "L On".
    | (?P<dark> (?: extinction | eteindre ) (?: [ ]des? | [ ]la | [ ]les )* [ ] lumiere
              | apagar [ ] (?: las? [ ] )? lu[zc] | ^l[ ]?off$ | 소등 | 消灯 | 关灯 | 熄灯 )
    | (?P<lit> (?: allumage | allumer ) (?: [ ]des? | [ ]la | [ ]les )* [ ] lumiere
             | encender [ ] (?: las? [ ] )? lu[zc] | ^l[ ]on$ | 점등 | 点灯 | 开灯 )
    """,
    re.VERBOSE,
)
_SPO2_ARTEFACT = re.compile(
    r"(?=.*(?:art[ie]fa|\bbad\b|invalid|fail))(?=.*(?:\bs[ap] ?[o0]2|ox[iy]met))"
)
_LONGEST_LABEL = 200  # Beyond this it is a note, whatever words it has.
# An apnea or hypopnea lasts at least 10 s, and scorers draw some a little shorter.
_LIKE_BREATHING_S = (9, 120)


def without_channel(label: str) -> str:
    """A label without the ``@@channel`` that EDF+ may put after it."""
    return label.partition("@@")[0].rstrip() or label


@lru_cache(maxsize=4096)
def _plain(label: str) -> str:
    """Lower-case words without accents or punctuation, with ``CamelCase`` taken apart."""
    if len(label) > _LONGEST_LABEL:
        return "note"
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_channel(label))
    return " ".join(re.findall(r"[^\W_]+|\+", folded(spaced)))


@lru_cache(maxsize=4096)
def event_kind(label: str) -> str | None:
    """One of "apnea", "hypopnea" and "arousal", or None for any other event.

    Examples
    --------
    >>> event_kind("HYPOPNOEA-CENTRAL"), event_kind("A. Obstructive"), event_kind("DESAT")
    ('hypopnea', 'apnea', None)
    """
    # "Hypopnea with arousal" is the hypopnea, but "Arousal (apnea)" and "Apnea arousal" are the
    # arousal that follows one, and "Desaturation (apnea)" is no second apnea either.
    text = _plain(label)
    if _REMARK.search(text) or _WITHDRAWN.search(text):
        return None
    if "(" in label and (kind := event_kind(label.partition("(")[0])) in BREATHING:
        return kind
    head, *rest = _WITH.split(_WITHOUT.split(text)[0])
    found = {kind: hit for kind, pattern in _KINDS.items() if (hit := pattern.search(head.strip()))}
    if not found:
        return "arousal" if any(map(_KINDS["arousal"].search, rest)) else None
    kind, hit = next(iter(found.items()))
    if kind == "arousal":
        return None if _AUTONOMIC.search(head) else kind
    other = _NO_EVENT.search(head)
    return None if other and other.start() < hit.start() else kind


def is_respiratory(label: str) -> bool:
    """Whether a label is known to be about breathing, as snores and desaturations are too."""
    kind, text = event_kind(label), _plain(label)
    return kind != "arousal" and bool(kind or _BESIDE_BREATHING.search(text) or _RERA.search(text))


def scores_breathing(labels: Events | Iterable[str]) -> bool:
    """Whether a list shows that apneas and hypopneas were looked for, so that none means 0.

    Machines mark snores and desaturations unasked, so those do not show it. An empty list does.

    Examples
    --------
    >>> scores_breathing(["Snore", "Desaturation"]), scores_breathing(["Snore", "Hypopnée"])
    (False, True)
    """
    if isinstance(labels, Events):
        is_stated = labels.breathing_scored and not doubtful_labels(labels)
        return is_stated or scores_breathing(labels.distinct_labels)
    distinct = set(labels)
    if not distinct or any(event_kind(label) in BREATHING for label in distinct):
        return True
    has_rera = any(_RERA.search(_plain(label)) for label in distinct)
    return has_rera and all(map(_is_understood, distinct))


def scores_arousals(labels: Iterable[str]) -> bool:
    """Whether a list shows that arousals were looked for."""
    return "arousal" in map(event_kind, set(labels))


def doubtful_labels(events: Events) -> list[str]:
    """The labels that are not understood, and by their words or lengths may be respiratory.

    Examples
    --------
    >>> doubtful_labels(Events([0, 60, 120, 180], [20, 20, 20, 1], ["Unsure", "Xy", "PLM", "Zz"]))
    ['Unsure', 'Xy']
    """
    unknown = {label: at for at, label in enumerate(events.distinct_labels)}
    unknown = {label: at for label, at in unknown.items() if not _is_understood(label)}
    if not unknown:
        return []
    which = events.map_labels(lambda label: unknown.get(label, -1), np.intp) + 1
    shortest_s, longest_s = _LIKE_BREATHING_S
    fits = (events.duration_s >= shortest_s) & (events.duration_s <= longest_s)
    n_events, n_fitting = np.bincount(which), np.bincount(which, fits)
    # Where a list has no lengths, only coming again and again tells an event from a comment.
    likely = 2 * n_fitting >= n_events if events.duration_s.any() else n_events >= 5
    return [
        label
        for label, at in unknown.items()
        if likely[at + 1] or _MAY_BE_BREATHING.search(_plain(label))
    ]


def warn_of_doubtful_labels(events: Events) -> None:
    """Name the :func:`doubtful_labels`, which a count of apneas and hypopneas leaves out."""
    if labels := doubtful_labels(events):
        warn(
            f"Events labelled {list_some([f'{label!r:.60}' for label in labels], 10)} may be "
            "respiratory, but are not understood and not counted. Say what they are when reading, "
            "as in "
            + argument("event_labels", {labels[0][:60]: "hypopnea"})
            + ", or 'apnea' or 'other'.",
            kind="unknown_event_labels",
        )


def _is_understood(label: str) -> bool:
    text = _plain(label)
    if event_kind(label) or lights_mark(label) or _LOGGED.search(text) or _REMARK.search(text):
        return True
    if _KINDS["apnea"].search(text) or _KINDS["hypopnea"].search(text):
        return False  # "Desaturation hypopnea" may be either.
    if is_respiratory(label) or _NO_EVENT.search(text):
        return True
    is_other = _OTHER.search(text) and not _MAY_BE_BREATHING.search(text)
    return bool(is_other) or stage_code(label) is not None


@lru_cache(maxsize=4096)
def lights_mark(label: str) -> str | None:
    """Which of "lights off" and "lights on" a label says, if either."""
    found = _LIGHTS.match(_plain(label))
    if found is None:
        return None
    return "lights off" if found["off"] or found["dark"] else "lights on"


def is_spo2_artefact(label: str) -> bool:
    """Whether a label says that the oximeter's values are not to be believed."""
    return bool(_SPO2_ARTEFACT.match(_plain(label.replace("@@", " "))))


def is_named(events: Events, names: Sequence[str]) -> NDArray[np.bool_]:
    """Mark the events whose label has all the words of one of the names."""
    wanted = [_words(name) for name in names]
    return events.map_labels(lambda label: any(words <= _words(label) for words in wanted))


@lru_cache(maxsize=4096)
def _words(label: str) -> frozenset[str]:
    """A label's words, with its one kind and its type in English."""
    text, kind = _plain(label), event_kind(label)
    words = {_in_english(word) for word in text.split() if word != "+" and not event_kind(word)}
    if initial := _INITIAL.fullmatch(text):
        words = {name for name in _TYPES if name[0] == (initial[1] or initial[2])}
    if kind is None:
        return frozenset(words)
    return frozenset({kind, *(word for word in words if word not in ("a", "h", "micro", "eveil"))})


def _in_english(word: str) -> str:
    return next((name for name, pattern in _TYPES.items() if re.fullmatch(pattern, word)), word)


def first_at_each_onset(events: Events) -> Events:
    """The events in time order; of several with one onset, only the first listed."""
    return events.select(np.unique(events.onset_s, return_index=True)[1])
