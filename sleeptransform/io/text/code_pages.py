"""Which code page a text is in, from as little as one name in a file of numbers.

General detectors need sentences. Here each of the usual code pages has a rough model of its
language, and the one under which the words are likeliest wins.
"""

import math
import re
from contextlib import suppress
from functools import cache
from statistics import fmean
from typing import NamedTuple

from sleeptransform.errors import warn
from sleeptransform.messages import argument

_COMMON_HANGUL = (
    "가각간갈감갑값강같개객거건걸검것게겨격견결겸경계고곡곤골곳공과곽관광교구국군굴궁권귀규균그극근글금급"
    "기긴길김깊깨나낙난날남낮내냐너널넘네녀년념녕노녹논농높뇌뇨누눈뉴느는늘능늦니님다단달담답당대더덕던데"
    "도독돈동되된될두드득든들등디따때또뜻라락란람랑래략량러런럼레려력련렬령례로록론뢰료루룹류륜률르른를름"
    "리린림립마막만많말망맞매맥머먹메며면명모목몸못몽무문물뮤미민밀및바박반받발밤방배백버번벌범법베벽변별"
    "병보복본봉부북분불브블비빈빛빠사산살삼상새색생서석선설섭성세센션소속손솔송쇄수숙순술숨쉬스슬습승시식"
    "신실심십싱씨아악안않알암압앙애액야약양얕어억언얼엄업없었에엔여역연열염엽영예오옥온올옹와완왕왜외요욕"
    "용우욱운울움웅원월웨위유육윤율융으은을음응의이익인일읽임입있자작잔잘잠잡장재쟁저적전절점접정제져조족"
    "존졸종좋좌주죽준줄중즈즉증지직진질짐집징째차착찬찰참창채책처척천철첨첫청체초촉촌총최추축춘출충취츠측"
    "층치칙친칠침카칸캐커컨케코콜콩크클키타탁탄탈탐태택터턴테토통퇴투트특티틴팀파판팔패퍼페편평폐포폭표푸"
    "품풍프플피필하학한할함합항해했행향허헌험혁현혈협형혜호혹혼홍화확환활황회획횟효후훈휴흐흔흡흥희히힘"
)
_COMMON_HANZI = (
    "的一是不了在人有我他这个们中来上大为和国地到以说时要就出会可也你对生能而子那得于着下自之年过发后作里"
    "用道行所然家种事成方多经么去法学如都同现当没动面起看定天分还进好小部其些主样理心本前开但因只从想实日"
    "者意无力与长把机十民第公此已工使情明性知全三又关点正业外将两高间由问很最重并物手应向头文体美相见被利"
    "二等产或新制身果加西月话合回特代内信表化老给世位次度门任常先海通教儿原东声提立及比员解水名真论处走义"
    "各入几口认条平系气题活更别打女变四神总何电数安少报才结反受目太量再感建务做接必场件计管期市直资命山金"
    "指克许统区保至队形社便空决治展马科司五基眼书非则听白界达光放强即像难且权思王象完设式色路记南品住告类"
    "求据程北边张该交规万取格望觉术领共确传师观清今切院识候带导运步改收根干造言联持组每车极林服快办元英士"
    "证近失转夫令准布始存未远台单影具字流备连调深商算质集百需价华城级整离况请技际约示复病息究线官断精满支"
    "视消越器容照须九增研写称八功包片史查轻易早除找装广显李标图六引历首医局突专号周较注语考青随选值试测检"
    "男姓龄岁编患睡眠醒夜晚午床吸呼暂停低氧血脉率压脑痴呆药疗诊访症状评刘陈杨黄赵吴徐孙胡朱郭京州省秒钟阶段浅否"
)
_SIGNS = "\u3000-\u301f\uff01-\uff5e°±×·…‘’“”℃→○●△□■※"
_LATIN = "À-ÖØ-öø-ÿŒœŠšŽž"
_PUNCTUATION = "°µ²³±–—‘“„«…€£§©®·×\xa0ºª´№½¼¾¿¡•™"
_CLOSING = "’”»"
_COMMON_CYRILLIC = "оеаинтсрвлкм"
_SMALL_CYRILLIC = "а-яёіїєґў"
_CAPITAL_CYRILLIC = "А-ЯЁІЇЄҐЎ"
_UNLIKELY = 1e-6  # For each byte.
_CLEAR_LEAD = math.log(20)
_WORD = re.compile(rb"[A-Za-z]{0,2}(?:[\x80-\xff][\x40-\x7e]{0,2})+")


def _characters(encoding: str, first: int, last: int) -> str:
    """Those whose first byte is in this range."""
    pairs = (bytes([lead, trail]) for lead in range(first, last + 1) for trail in range(64, 255))
    return "".join(text for pair in pairs if len(text := pair.decode(encoding, "replace")) == 1)


class _Model(NamedTuple):
    """How usual a code page is, and the chance of one character of each kind in its language.

    Text whose characters are on average less likely than ``poorest`` is probably in another.
    """

    prior: float
    poorest: float
    kinds: dict[str, float]


@cache
def _models() -> dict[str, _Model]:
    signs = {f"(?<![a-z])[{_SIGNS}]": 1 / 1000}
    punctuation = {f"[{_PUNCTUATION}]|(?<=\\w)[{_CLOSING}]|[{_CLOSING}](?!\\w)": 1 / 150}
    western = {
        f"(?<=[A-Za-z])[{_LATIN}]{{1,2}}|[{_LATIN}]{{1,2}}(?=[a-zA-Z])": 1 / 30,
        r"(?<!\w)[àéèåøÀÉ](?!\w)|[°µ]": 1 / 20,
    }
    korean = {
        f"[{_COMMON_HANGUL}]": 1 / 400,
        f"[{_characters('euc-kr', 0xB0, 0xC8)}]": 1 / 60_000,
    }
    chinese = {
        f"[{_COMMON_HANZI}]": 1 / 700,
        f"[{_characters('gb2312', 0xB0, 0xD7)}]": 1 / 15_000,
        f"[{_characters('gb2312', 0xD8, 0xF7)}]": 1 / 300_000,
    }
    japanese = {
        "(?<![a-z])[ぁ-んァ-ヶー]": 1 / 400,
        f"(?<![A-Za-z])[{_characters('shift_jis', 0x88, 0x98)}]": 1 / 3000,
        f"[{_characters('shift_jis', 0x88, 0x9F)}]": 1 / 100_000,
        "[\uff66-\uff9f]{2,}": 1 / 100,
    }
    russian = {
        f"(?<![A-Za-z])[{_COMMON_CYRILLIC}](?![A-Za-z{_CAPITAL_CYRILLIC}])": 1 / 16,
        f"(?<![A-Za-z])[{_SMALL_CYRILLIC}](?![A-Za-z{_CAPITAL_CYRILLIC}])": 1 / 90,
        f"(?<![A-Za-z])[{_COMMON_CYRILLIC.upper()}](?![A-Za-z])": 1 / 35,
        f"(?<![A-Za-z])[{_CAPITAL_CYRILLIC}](?![A-Za-z])": 1 / 120,
    }
    return {
        "cp1252": _Model(1, 1 / 200, western | punctuation),
        "cp949": _Model(1, 1 / 1100, korean | signs),
        "gbk": _Model(0.02, 1 / 4000, chinese | signs),
        "cp932": _Model(0.02, 1 / 4000, japanese | signs),
        "cp1251": _Model(0.02, 1 / 42, russian | punctuation),
    }


def code_page_of(sample: bytes) -> str:
    """The likeliest code page of lines that are not UTF-8, with a warning if it is in doubt."""
    words = b" ".join(list(dict.fromkeys(_WORD.findall(sample[: 2**16])))[:200])[:4000]
    texts = {}
    for encoding in _models():
        with suppress(UnicodeError):
            sample.decode(encoding)
            texts[encoding] = words.decode(encoding, "ignore")
    chances = {encoding: _log_chances(text, encoding) for encoding, text in texts.items()}
    fits = {
        encoding: math.log(_models()[encoding].prior) + sum(chances[encoding]) + _letters_cost(text)
        for encoding, text in texts.items()
    }
    best = max(fits, key=fits.__getitem__, default="latin-1")
    own = chances.get(best) or [-math.inf]
    rivals = [each for each in fits if texts[each] != texts[best]]
    if fmean(own) >= math.log(_models()[best].poorest if fits else 1) and all(
        fits[best] - fits[each] >= _CLEAR_LEAD for each in rivals
    ):
        return best
    if min(own) <= math.log(_UNLIKELY):
        best = _by_detector(sample) or best
    example = words.decode(best, "ignore").partition(" ")[0]
    warn(
        f"The text is taken to be in {best}, as in {example!r:.20}. If not, pass "
        + argument("encoding")
        + ".",
        kind="encoding_guessed",
    )
    return best


def only_seems_utf8(sample: bytes) -> bool:
    """Whether these bytes are common Chinese characters in GBK that happen to be valid UTF-8."""
    text = sample.decode("utf-8", "replace")
    if re.search(r"[^\0-\x7f\u0100-\u036f]|[A-Za-z][^\0-\x7f]|[^\0-\x7f][A-Za-z]", text):
        return False
    return all(each.isascii() or each in _COMMON_HANZI for each in sample.decode("gbk", "replace"))


def _log_chances(text: str, encoding: str) -> list[float]:
    """The log of each character's chance in the encoding's language. ASCII is left out."""
    kinds = list(_models()[encoding].kinds.values())
    chances = []
    for found in _pattern(encoding).finditer(text):
        if found.lastindex:
            chances += [kinds[found.lastindex - 1]] * len(found[0])
        else:
            chances.append(_UNLIKELY ** len(found[0].encode(encoding)))
    return list(map(math.log, chances))


@cache
def _pattern(encoding: str) -> re.Pattern[str]:
    return re.compile("".join(f"({kind})|" for kind in _models()[encoding].kinds) + r"[^\0-\x7f]")


def _letters_cost(text: str) -> float:
    """The log chance of the ASCII letters. A two-byte code page may take some into its pairs."""
    return len(re.findall("[@-~]", text)) * math.log(1 / 20)


def _by_detector(sample: bytes) -> str | None:
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return None  # It goes astray on a few accents.
    from charset_normalizer import from_bytes

    guess = from_bytes(sample).best()
    return guess.encoding if guess and not guess.encoding.startswith("utf") else None
