"""Pieces of the patterns for exports' file and folder names. Letter case and spaces are ignored."""

# What a user may put before the program's own name: "P01_" in P01_sleep-2025-03-01.json.
PERSON = r"(?: (?P<person>[^/]+?) [ _-]+ )??"

DATES = r"""(?: [ _-]* (?:
    (?:19|20)\d\d -\d\d                     # 2025-03
  | (?:19|20)\d\d -?[01]\d -?[0-3]\d        # 2025-03-01 or 20250301,
        (?: [T_-] [\d-]{6,8} )?             # perhaps with a time: T09-00-00
  | day [ _-]? \d+                          # day1
))"""

COPY = r"(?: \ ?\(\d+\) )?"  # What a browser adds to a second download: " (1)".

# A folder that holds one day's files, perhaps after a person's name: P01_2025-03-01.
# The date must be a real and recent one, since ids such as 20010001 or 2001-01 look alike.
_YEAR, _MONTH, _DAY = r"20[1-3]\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
DAY_FOLDER = rf"""{PERSON} (?P<date>
    {_YEAR} [-_./]? {_MONTH} [-_./]? {_DAY}     # 2025-03-01, 20250301 or 2025/03/01
  | {_YEAR} - {_MONTH}                          # 2025-03
  | day [ _-]? \d{{1,3}}                        # day1
) {COPY}"""

_KIND_WORD = r"""(?:
    sleeps? | stages? | classic | heart[ _-]?rates? | hr | steps | calories | intensit(?:y|ies)
  | mets | activity | wellness | daily | hourly | minutes? | (?:30[ _-]?)?seconds? | narrow | wide
)"""
# A folder that holds one kind of data: Sleep, heart_rate, SleepClassic or Minute Steps.
KIND_FOLDER = rf"{_KIND_WORD} (?: [ _-]? {_KIND_WORD} )* (?: [ _-]? data )?"
