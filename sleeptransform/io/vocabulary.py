"""The word lists: names of columns and channels, marks of a missing value, and words for totals."""

import re
from functools import lru_cache
from typing import Literal

from sleeptransform.errors import DataError
from sleeptransform.messages import argument
from sleeptransform.recordings.words import folded

_UNIT = re.compile(r"\s*[\[(]([^\])]*)[\])]")
# What a phone puts before a name: com.maker.health.heart_rate, HKQuantityTypeIdentifierHeartRate.
_PREFIX = re.compile(r"\bcom(\.\w+)+\.|^HK(QuantityTypeIdentifier|(?=TimeZone))")
_IN_EPOCHS = re.compile(r"\[epochs of (\d+\.\d+) s\]$")


@lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """A name without its case, accents, punctuation, maker's prefix and bracketed unit.

    Examples
    --------
    >>> key_of(" Durée [s] "), key_of("SpO₂ (%)")
    ('duree', 'spo2')
    """
    return "".join(filter(str.isalnum, folded(_UNIT.sub("", _PREFIX.sub("", name)))))


def unit_in_brackets(name: str) -> str | None:
    """What a name has in brackets, such as ``mg`` for "ENMO (mg)"."""
    found = _UNIT.search(name)
    return found[1].strip() or None if found else None


def seconds_per_unit(name: str) -> float | None:
    """The unit of time that a column's name states, as in ``Duration [min]`` or ``onset_ms``."""
    if counted := _IN_EPOCHS.search(name):
        return float(counted[1])
    words = words_of(name)
    if len(words) > 1 and words[-1] in ("epochs", "samples", "frames"):
        role = "epoch" if key_of(name).removesuffix("epochs") in ELAPSED else "duration_epochs"
        message = f"Column {name!r} counts {words[-1]}. Give it in seconds"
        if words[-1] == "epochs":
            message += ", or pass " + argument("columns", {name: role})
        raise DataError(message + ".", kind="column_not_in_seconds")
    if stated := _BRACKETED_UNITS.get(key_of(unit_in_brackets(name) or "")):
        return stated
    return next((_UNIT_WORDS[word] for word in reversed(words) if word in _UNIT_WORDS), None)


def in_epochs(name: str, epoch_s: float) -> str:
    """A column's name with a unit that :func:`seconds_per_unit` reads as epochs of this length."""
    return f"{name} [epochs of {float(epoch_s)!r} s]"


def _keys(words: str) -> tuple[str, ...]:
    return tuple(folded(words).split())


_TIME_UNITS = {
    word: seconds
    for seconds, words in {
        0.001: "ms msec millis milliseconds",
        1: "s sec secs second seconds",
        60: "min mins minute minutes",
        3600: "h hour hours",
    }.items()
    for word in words.split()
}
_UNIT_WORDS = _TIME_UNITS | {
    word: seconds
    for seconds, words in {
        1e-9: "ns nanos nanoseconds",
        1e-6: "micros microseconds",
        0.001: "msecs millisecond",
        3600: "hrs",
    }.items()
    for word in words.split()
}
_BRACKETED_UNITS = {
    word: seconds
    for seconds, words in {
        0.001: "millisekunden millisecondes milisegundos мс 毫秒",
        1: "sek sekunden secondes seg segundos secondi seconden с сек 초 秒",
        60: "m mn minuten minutos minuti minuter minutter мин 분 分 分钟",
        3600: "hr hrs std stunden heures horas ore uur ч 시간 小时 時間",
    }.items()
    for word in _keys(words)
}


def _with_units(words: str) -> tuple[str, ...]:
    return tuple(word + unit for word in words.split() for unit in ("", *_TIME_UNITS))


# Within a list, an earlier name is preferred.
CLOCK = _keys(
    "timestamp datetime dateandtime localtime clocktime clock time timeofday heure zeit uhrzeit "
    "시간 시각 일시 clockstarttime starttime startdatetime start begin from epochstart begintime "
    "heurededebut heuredebut debut startzeit anfangszeit anfang beginn zeitstempel dateheure "
    "horadeinicio horainicio inicio hora tiempo fechayhora oradiinizio orainizio inizio ora orario "
    "tempo starttijd begintijd tijd starttid tid aika czas время 시작시간 시작 开始时间 時間 时间 "
    "開始時刻 時刻"
)
ELAPSED = (
    *_with_units("onset recordingonset elapsed elapsedtime time start starttime t"),
    *_with_units("epochstarttime epochstart"),
    *_keys("seconds sec secs minutes"),
)
LATENCY = _keys("latency")
END = (
    *_with_units("end stop endtime stoptime enddatetime to"),
    *_keys(
        "heuredefin heurefin fin endzeit ende horadefin horafin horafinal horadefinalizacion "
        "oradifine orafine fine horadetermino fim eindtijd einde sluttid "
        "종료시간 종료 结束时间 終了時刻"
    ),
)
DATE = _keys("date datum 날짜 일자 fecha dato дата 日期 日付 startdate night nightof day")
END_DATE = _keys("enddate stopdate")
HOUR = _keys("hour hours hh")
MINUTE = _keys("minute minutes min mm")
SECOND = _keys("second seconds sec secs ss")
TIME_PARTS = ("year", "month", "day", *HOUR, *MINUTE, *SECOND)
DURATION = (
    *_with_units("duration dur length duree dauer"),
    *_keys("duracion durata duracao duur varaktighet varighet varighed 지속시간 持续时间 持続時間"),
)
EPOCH = _keys(
    "epoch epochs epochnumber epochno epochnr epochnum epochindex epochid startepoch epoche 에폭 "
    "epoque epoca epok firstepoch fromepoch epochfrom"
)
END_EPOCH = _keys("endepoch stopepoch lastepoch toepoch epochto")
STAGE = _keys(
    "stage sleepstage stages sleepstages staging hypnogram hypno sleepstaging schlafstadium "
    "stadium stade 수면단계 stadedesommeil stadedusommeil hypnogramme hypnogramm schlafphase "
    "fasedesueno fasedelsueno etapadesueno etapadelsueno estadiodesueno hipnograma stadiodelsonno "
    "fasedelsonno stadio ipnogramma estagiodosono slaapstadium slaapfase somnstadium 睡眠分期 "
    "睡眠阶段 睡眠段階"
)
SLEEP_WAKE = _keys(
    "sleepwake sleeporawake sleepawake sleep asleep issleep isasleep sleepstate sleepstatus "
    "sommeileveil schlafwach sonnoveglia suenovigilia sonovigilia slaapwaak wake awake 수면"
)
LABEL = _keys(
    "event annotation label trialtype eventtype eventname description class type name state level "
    "events evenement ereignis evento gebeurtenis handelse hendelse событие 이벤트 事件 イベント"
)
VALUE = _keys("value values wert valeur valor valore waarde 값")
OFF_WRIST = _keys(
    "offwriststatus offwrist nonwear isnonwear nonwearflag notworn offbody invalid invalidepoch "
    "statusnichtamhandgelenk statuthorspoignet statusnietompols statofuoripolso"
)
WORN = _keys("wear wearing worn isworn iswear wearflag wearstatus onwrist onbody")
INTERVAL_STATUS = _keys(
    "intervalstatus statutdelintervalle intervallstatus statointervallo statodellintervallo "
    "estadodelintervalo estadodointervalo"
)
EXCLUDED = ("exclu", "ausge", "esclu", "uitgesl", "uitgezond")  # How an interval status begins.

_NUMBER_WORDS = _keys("id identifier no nr num number code")


def _numbered(words: str) -> tuple[str, ...]:
    """Each word with each ending that makes it an id: patientid, patientno, patientcode."""
    return tuple(word + ending for word in words.split() for ending in _NUMBER_WORDS)


SUBJECT = _keys("subject subjectid participant participantid patient patientid person sub")
OTHER_PERSON = (
    *_keys("usubjid subj pid ppid nsrrid mrn sid rid 환자번호 등록번호"),
    *_numbered("subject subj participant patient person pat pt proband case screening study user"),
)
RECORDING = _keys("id record recordid recording recordingid psgno psgnumber file filename")
ID = (*RECORDING, *SUBJECT, *OTHER_PERSON)
# The names that may be a person's, from the surest to the least sure.
PERSON_BY_RANK = (SUBJECT, OTHER_PERSON, _keys("id recordid"))
VISIT = _keys("visit session ses timepoint")
_OTHER_VISIT = (
    *(
        before + word + after
        for before in ("", "study", "a")  # AVISIT is the name in a trial's analysis data.
        for word in _keys("visit visite session ses timepoint wave")
        for after in ("", "name", "label", *_NUMBER_WORDS)
    ),
    *_keys("viscode viscode2 eventname redcapeventname zeitpunkt 방문"),
)
_ENDS_LIKE_A_NUMBER = re.compile(
    rf"""
    (?i: (^|[\W_]) ({"|".join(_NUMBER_WORDS)}) \.? $ )  # Device no.
    | [a-z] (ID|Id|No|Nr|Number) $                      # DeviceID
    | \#                                                # Watch #
    | 번호 $
    """,
    re.VERBOSE,
)
Role = Literal["person", "recording", "visit", "number"]
_ROLES: dict[str, Role] = {
    **dict.fromkeys((*SUBJECT, *OTHER_PERSON), "person"),
    **dict.fromkeys(RECORDING, "recording"),
    **dict.fromkeys((*VISIT, *_OTHER_VISIT), "visit"),
}


def role_of(name: object) -> Role | None:
    """What a column's name says that it identifies, or None if it identifies nothing.

    A plain "id" counts as a recording's. "number" is the id of anything else, such as a device.

    Examples
    --------
    >>> [role_of(name) for name in ("Study ID", "PSG no", "VISITNUM", "Watch no.", "Age")]
    ['person', 'recording', 'visit', 'number', None]
    """
    if role := _ROLES.get(key_of(str(name))):
        return role
    return "number" if is_numbered(name) else None


def is_numbered(name: object) -> bool:
    """Whether a name ends in a word such as "ID" or "no."."""
    return bool(_ENDS_LIKE_A_NUMBER.search(str(name).strip()))


SIGNALS = {
    "spo2": _keys(
        "spo2 sp02 sao2 sa02 osat spo2pct o2sat oxygensaturation saturation 산소포화도 spo21s "
        "spo2percent oxygenlevel bloodoxygen bloodoxygenlevel bloodoxygensaturation o2saturation "
        "sauerstoffsattigung sauerstoffsaettigung sauerstoffgehalt sauerstoffniveau "
        "sauerstoffwert "
        "sauerstofflevel blutsauerstoff sattigung saturationenoxygene niveaudoxygene tauxdoxygene "
        "saturacion saturaciondeoxigeno niveldeoxigeno saturazione livellodiossigeno saturacao "
        "niveldeoxigenio saturatie zuurstofsaturatie zuurstofniveau zuurstofgehalte syremattnad "
        "сатурация 血氧 血氧饱和度 血氧飽和度 酸素飽和度 酸素レベル"
    ),
    "heart_rate": _keys(
        "heartrate hr bpm hrbpm heartratebpm beatsperminute pulse pulserate pr herzfrequenz "
        "frequencecardiaque 심박수 pulse1s prbpm puls pulsfrequenz pulsrate pouls frequencedupouls "
        "frecuenciacardiaca frecuenciadepulso frecuenciadelpulso pulso frequenzacardiaca "
        "frequenzadelpolso polso frequenciacardiaca hartslag polsslag hartfrequentie пульс 맥박 "
        "맥박수 心率 脉率 脈率 心拍数 脈拍数"
    ),
    "activity": _keys(
        "activity activitycounts activitycount counts count axis1 activite aktivitat 활동량 "
        "attivita actividad atividade activiteit vectormagnitude vm"
    ),
    "light": _keys("whitelight lux light lumiereblanche weisseslicht lucebianca luzblanca"),
    "angle": _keys("angle anglez zangle armangle"),
    "enmo": _keys("enmo enmomg enmog"),
    "steps": _keys(
        "steps stepcount stepscount schritte pasos passi passos stappen 걸음수 步数 歩数"
    ),
    "temperature": _keys(
        "temperature skintemperature wristtemperature skintemp temp tempc temperaturec temperatur "
        "hauttemperatur temperatura temperatuur 체온 温度"
    ),
    **{
        f"acc_{axis}": (
            *(word + axis for word in _keys("acc accel acceleration accelerometer")),
            *(f"{axis}axis", axis),
        )
        for axis in "xyz"
    },
}

# A diary's words for the start and the end of a night. Those nearest to sleep itself come first.
DIARY_ASLEEP = _keys(
    "sleeponset sleeponsettime sleepstart sleepstarttime fellasleep sleeptime "
    "endormissement heuredendormissement einschlafzeit eingeschlafen"
)
DIARY_START = DIARY_ASLEEP + _keys(
    "bedtime inbed inbedtime tobed timetobed lightsoff lightsout trytosleep triedtosleep wenttobed "
    "coucher heureducoucher heuredecoucher zubettgehzeit bettzeit schlafenszeit bedtijd naarbed "
    "horadeacostarse horadedormir horadedeitar oradicoricamento 취침 취침시간 취침시각"
)
DIARY_END = _keys(
    "sleepoffset sleepoffsettime sleepend sleependtime waketime wakeup wakeuptime finalwake "
    "finalawakening wokeup wake getup getuptime gotup risetime rise outofbed outofbedtime outbed "
    "outbedtime lightson wakeonset heuredureveil heuredereveil reveil heuredulever heuredelever "
    "lever aufwachzeit aufgewacht aufstehzeit wakker opstaan horadedespertar horadelevantarse "
    "horadeacordar horadelevantar oradelrisveglio 기상 기상시간 기상시각"
)
DIARY_LATENCY = _with_units("sol latency sleeplatency sleeponsetlatency")

_SIGNAL_OF = {key: ours for ours, keys in SIGNALS.items() for key in keys}
KNOWN = frozenset().union(
    *(CLOCK, ELAPSED, END, DATE, END_DATE, DURATION, EPOCH, STAGE, SLEEP_WAKE, LABEL, VALUE),
    *(ID, VISIT, END_EPOCH, LATENCY, DIARY_START, DIARY_END, TIME_PARTS, *SIGNALS.values()),
)


def signal_name(name: str) -> str | None:
    """Our column for a channel's name, such as ``heart_rate`` for "Pulse"."""
    return _SIGNAL_OF.get(key_of(name))


# Names that are made of several words, such as "sleep_stage_start" or "durationInMs".
TOPIC_WORDS = {
    "duration": _keys("duration dur length duree dauer duracion durata duracao duur"),
    "end": _keys("end ends ended stop stopped finish until to"),
    "start": _keys("start starts started begin begins began onset from"),
    "stage": _keys("stage stages staging hypnogram hypno state phase level status"),
    "time": _keys("time timestamp ts date datetime elapsed"),
}
# These words add nothing to what such a name is about.
_FILLERS = frozenset(
    [
        *_keys("sleep bout segment interval period event epoch record sample reading measurement"),
        *_keys("data type code name label value at in of local utc gmt iso unix posix"),
        *_UNIT_WORDS,
    ]
)
_NAME_WORDS = _FILLERS.union(*TOPIC_WORDS.values(), ["offset", "zone"])
_JOINED_WORDS = {word for word in _NAME_WORDS if len(word) > 2} | {"in", "ms"}
_LONGEST_JOINED = 30
_KINDS_OF_SLEEP = frozenset(_keys("sleep wake rem nrem deep light shallow bed"))
_AMOUNTS = frozenset(["time", "total", *_UNIT_WORDS])
_TOTALS_OF_A_NIGHT = frozenset(_keys("asleep awake waso tst"))
_BOOKKEEPING = frozenset(_keys("id uuid created updated modified version"))
SCORE_WORDS = _keys("score quality efficiency performance battery consistency regularity")
ZONE = _keys("timezone tz tzname timezonename timezoneid zoneid")
_ZONE_WORDS = frozenset(_keys("zone tz utc gmt"))


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """The words of a name in lower case, without a prefix such as "com.maker.sleep.".

    Examples
    --------
    >>> words_of("durationInMs"), words_of("STAGESTART [s]"), words_of("weekend")
    (('duration', 'in', 'ms'), ('stage', 'start', 's'), ('weekend',))
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _PREFIX.sub("", name))
    words: list[str] = []
    for word in re.findall(r"[a-z]+", folded(spaced)):
        words += (len(word) <= _LONGEST_JOINED and _split_into_words(word)) or [word]
    return tuple(words)


def _split_into_words(joined: str) -> list[str] | None:
    """Such as "stagestart" as ["stage", "start"]; None unless every part is a known word."""
    if joined in _JOINED_WORDS:
        return [joined]
    for cut in range(len(joined) - 2, 1, -1):
        if joined[:cut] in _JOINED_WORDS and (rest := _split_into_words(joined[cut:])):
            return [joined[:cut], *rest]
    return None


@lru_cache(maxsize=4096)
def topic_of(name: str) -> str | None:
    """What a name is about, if all its words fit: a "start", "end", "duration", "stage" or "time".

    Examples
    --------
    >>> [topic_of(each) for each in ("sleep_stage_end", "isoDate", "Cycle end time")]
    ['end', 'time', None]
    """
    words = set(words_of(name))
    if "offset" in words and words <= {"offset", "sleep", "time", *_UNIT_WORDS}:
        return "end" if "sleep" in words else "time" if words & _UNIT_WORDS.keys() else None
    if not words <= _NAME_WORDS - {"offset", "zone"}:
        return None
    topic = next((topic for topic, own in TOPIC_WORDS.items() if words.intersection(own)), None)
    is_a_total = topic in ("stage", "time") and "time" in words and "sleep" in words
    return None if is_a_total else topic


@lru_cache(maxsize=4096)
def speaks_of(name: str) -> str | None:
    """Like :func:`topic_of`, but one word is enough. It is for naming columns, not reading them.

    Examples
    --------
    >>> [speaks_of(each) for each in ("Cycle end time", "deepSleepTime", "sleep_stage_id")]
    ['end', 'duration', None]
    """
    words = set(words_of(name))
    if words & _BOOKKEEPING:
        return None
    if words.intersection(TOPIC_WORDS["duration"]) or words & _TOTALS_OF_A_NIGHT:
        return "duration"
    if words.intersection(TOPIC_WORDS["end"]) - {"to"} and "tidal" not in words:
        return "end"
    if words.intersection(TOPIC_WORDS["start"]) - {"from"}:
        return "start"
    if words & _KINDS_OF_SLEEP and words & _AMOUNTS:
        return "duration"
    if words.intersection(STAGE) or (topic_of(name) == "stage" and words - {"level", "status"}):
        return "stage"
    return "time" if words.intersection(TOPIC_WORDS["time"]) else None


@lru_cache(maxsize=4096)
def names_a_zone(name: str) -> bool:
    """Whether a column is named like "timezone", "Cycle timezone" or "utc_offset"."""
    words = set(words_of(name))
    if key_of(name) in ZONE or {"time", "zone"} <= words:
        return True
    return "offset" in words and bool(words & _ZONE_WORDS or words == {"time", "offset"})


# What a spreadsheet shows for a formula that failed, in English, German, French, Italian, Spanish
# and Dutch, and for a column too narrow for its number.
FORMULA_ERRORS = frozenset(
    """#div/0! #value! #ref! #name? #num! #null! #spill! #calc! #error! #wert! #bezug! #zahl! #nv
    #valeur! #nom? #nombre! #nul! #valore! #rif! #nome? #n/d #¡div/0! #¡valor! #¡ref! #¿nombre?
    #¡num! #deel/0! #waarde! #verw! #naam? #getal! #n/b""".split()  # noqa: SIM905
) | {"#" * n for n in range(3, 256)}
# What programs write for a missing value. These hold in every file.
MISSING = FORMULA_ERRORS | {
    *("", "na", "n/a", "#n/a", "nan", "kz", "null", "none", "<na>", "-", "--", "."),
}
# What people type as well. These do not hold in a recording, where "?" is a stage.
TYPED_MISSING = frozenset(
    ["nd", "n.d.", "n/d", "n.a.", "not done", "missing", "?", "–", "—", "---"]
)
# Among words these may be answers: no medication, a country's code, or a negative test.
MAYBE_ANSWERS = frozenset(["none", "kz", "-"])
# Numbers that often stand for a missing value. They are only pointed out, never emptied.
MISSING_CODES = (
    *(-1, -7, -8, -9, -88, -99, -888, -999, -9999),
    *(77, 88, 99, 99.9, 777, 888, 997, 998, 999, 999.9, 8888, 9999, 99999),
)

# How a row of totals begins.
TOTALS = _keys(
    "total totals grandtotal grandtotals sum mean average avg median sd stdev gesamt gesamtsumme "
    "gesamtergebnis summe mittelwert somme moyenne totale totaal 합계 총계 평균 合計 合计 总计 "
    "平均 итого всего"
)
# These mean a total only in a clinic's column of ids. In a recording, "N" may be a stage.
SHORT_TOTALS = _keys("min max n count")
