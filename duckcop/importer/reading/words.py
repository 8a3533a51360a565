"""The words that headers and cells use for dates, identifiers, price fields, units and missing values."""

import re
import unicodedata
from functools import lru_cache

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\ufeff]")
_TYPED_FRACTION = re.compile(r"-?\d+\.\d+e0")


def clean_label(text: str) -> str:
    """The text as it looks on a screen: one spelling of each accent, single spaces, nothing invisible."""
    if text.replace(".", "", 1).isdecimal():
        return text
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    if text.endswith("e0") and _TYPED_FRACTION.fullmatch(text):
        return text[:-2]
    return " ".join(text.split())


@lru_cache(maxsize=65536)
def word(label: str) -> str:
    """Only the letters and digits, without case or accents: 'Adj. Close*' is 'adjclose'."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", label.casefold()) if c.isalnum())
    return unicodedata.normalize("NFC", letters)


def _words(text: str) -> tuple[str, ...]:
    return tuple(word(entry) for entry in text.split())


DATE_WORDS = _words(
    "date dates datetime timestamp time day period timeperiod observationdate obsdate tradedate tradingday "
    "pricedate asofdate asof effectivedate valuationdate businessdate datadate caldt dlycaldt refdate dt ds "
    "datum dato data fecha tag zeit zeitraum periode month monat mois quarter year jahr yyyymmdd yyyymm unix "
    "exchangedate opentime mthcaldt traddt дата 日期 交易日期 日付 基準日 年月日 날짜 일자 tarih"
)
YEAR_WORDS = _words("year yr yyyy jahr annee ano anno")
MONTH_WORDS = _words("month mo mm monat mois mes mese")
DAY_WORDS = _words("day dd tag jour dia giorno")
CALENDAR_WORDS = (
    YEAR_WORDS + MONTH_WORDS + DAY_WORDS + _words("week weekday quarter time hour timestamp unix")
)
COUNTER_WORDS = ("", *_words("index unnamed0 no nr row rownames x n sno indexlevel0"))

# Best first.
IDENTIFIER_WORDS = _words(
    "ticker symbol series seriesid serieskey seriescode tic ric mnemonic tscode code key security instrument "
    "isin cusip permno gvkey secid id uniqueid identifier name seriesname variable entity issuer company "
    "asset stock firm firma emittent fund bond contract wkn 代码 股票代码"
)
PERMANENT_IDENTIFIERS = _words("permno gvkey secid isin")
# Whole numbers under such a label classify a security.
_CODE = re.compile(r"cusip|sedol|permno|permco|gvkey|naics|(shr|sic|exch|dist|dlst)cd")
# In a price file, these say what sort of security it is, not which.
SHARE_CLASSES = _words("eq be bl bz sm st equity equities stock common commonstock ord ordinary shares etf")
TENOR_WORDS = _words("tenor tenoryears maturity term")
UNIT_WORDS = _words("unit units unitmeasure uom einheit unite unidad")
_REMARK = re.compile(r"(flags?|status|remarks?|notes?|comments?|source|conf|bemerkung(en)?|kommentar)$")
_OTHER_DATE = re.compile(
    r"expir|matur|settle|deliver|issue|record|pay|updat|publi|releas|realtime|vintage|^ex(div|date)|period"
)
_SUMMARY = re.compile(
    r"(sub|grand)?total|sum|average|avg|mean|median|min|max|std|count|high|low|gesamt|mittel|durchschnitt|moyenne"
)

# Best first: the field that a price file gives by default.
_ADJUSTED = _words("adjclose adjustedclose adjusted closeadj adjcloseprice adjustedclosingprice adjprice")
_CLOSE = _words(
    "close closelast closeprice closingprice closing pxlast last lastprice pxclose trdprc1 settle settlement "
    "pxsettle schluss schlusskurs zuletzt letzter dernier cloture cierre ultimo chiusura fechamento slot "
    "zamkniecie закрытие 收盘 收盘价 終値 종가 price prc kurs цена nav mid pxmid midprice "
    "dlyprc mthprc dlyclose prccd prccm clspric"
)
# CRSP writes a bid/ask midpoint with a minus sign, and no price as zero.
SIGNED_PRICE_FIELDS = _words("prc dlyprc mthprc altprc")
# Research databases put dozens of attributes beside these.
DATABASE_PRICE_FIELDS = SIGNED_PRICE_FIELDS + _words("dlyclose prccd prccm")
# Best first.
RETURN_FIELDS = _words(
    "ret dlyret mthret totalreturn return returns dailyreturn monthlyreturn simplereturn logreturn logret "
    "rendite retx dlyretx mthretx pctchange changepercent"
)
VALUE_WORDS = _words("value values obsvalue observation val wert valeur valor valore")
_RANGE = _words(
    "open high low openprice highprice lowprice pxopen pxhigh pxlow eroffnung eroffn erster hoch tief "
    "tageshoch tagestief ouverture ouv plushaut plusbas apertura abertura maximo minimo maxima minima "
    "massimo otwarcie najwyzszy najnizszy откр макс мин 开盘 最高 最低 开盘价 最高价 最低价 "
    "始値 高値 安値 시가 고가 저가"
)
_SIDE = _words(
    "volume vol pxvolume volumen umsatz stucke wolumen change chg pctchange changepercent var bid ask pxbid "
    "pxask dividends dividend stocksplits capitalgains openinterest openint turnover adjopen adjhigh adjlow "
    "adjvolume prevclose vwap 成交量 出来高 거래량 dlyvol mthvol dlycap mthcap marketcap mktcap "
    "shrout sharesoutstanding cshoc cshtrd dlret bidlo askhi altprc cfacpr cfacshr ajexdi"
)
PRICE_FIELDS = _ADJUSTED + _CLOSE
MAIN_FIELDS = PRICE_FIELDS + VALUE_WORDS
RANGE_FIELDS = frozenset(_RANGE)
FIELDS = frozenset(MAIN_FIELDS + _RANGE + _SIDE + RETURN_FIELDS)
# Alone in a file, such a column says what was measured but not of what.
MEASURE_WORDS = _words("rate yield spread level index parspread")

_MISSING = (
    "|.|..|...|-|--|---|–|—|…|:|?|*|na|n/a|n.a.|n.a|n/d|nd|n.d.|nc|nan|-nan|nat|null|none|nil|missing|<na>|\\n"
    "|#n/a|#n/a n/a|#na|#nv|#n/d|#value!|#ref!|#div/0!|#num!|#name?|#null!|#wert!|#bezug!|#zahl!|#valeur!"
    "|#n/a invalid security|#n/a field not applicable|#n/a history|k.a.|no data|holiday|bank holiday|closed"
)
MISSING_MARKS = frozenset(_MISSING.split("|"))

_CURRENCY_CODES = "USD EUR GBP JPY CHF CAD AUD NZD CNY HKD SEK NOK DKK INR BRL PLN"
CURRENCY_PATTERN = "|".join([r"(?:US|[ACR]|HK)?\$", "[€£¥₹₩]", *_CURRENCY_CODES.split()])
_PERCENT = r"(?:%|per ?cent(?:age)?|pct|prozent)(?:[ :_,]*(?:p\.? ?a\.?|per[ _](?:year|annum)))?"
_BASIS_POINTS = r"(?:bps?|basis ?points?|basispunkte)"
_OTHER_UNIT = re.compile(
    rf"[(\[]?(?:{CURRENCY_PATTERN}|index|points|pts|level|decimal|units?|-+|:?-+:?)[)\]]?", re.I
)


def stated_unit(label: str) -> str | None:
    """The unit of a cell such as 'Percent per year', or of a name that ends as 'Spread (bp)' does."""
    for unit, pattern in (("percent", _PERCENT), ("bp", _BASIS_POINTS)):
        # In capitals, BP is an oil company and PCT a recycler.
        if label not in ("BP", "PCT") and re.fullmatch(rf"(?:in )?{pattern}", label, re.I):
            return unit
        if re.search(rf"[(\[](?:in )?{pattern}[)\]]$| in {pattern}$", label, re.I) and "(BP)" not in label:
            return unit
    return None


def is_unit(label: str) -> bool:
    bare = label.strip("()[]")
    return bool(_OTHER_UNIT.fullmatch(label) or (stated_unit(bare) and not re.search(r"[(\[]| in ", bare)))


@lru_cache(maxsize=65536)
def is_date_word(label: str) -> bool:
    return not label[:1].isdigit() and word(re.sub(r"\(.*\)|[._ ]?\d+$", "", label)) in DATE_WORDS


def is_other_date(label: str) -> bool:
    """Whether a column's dates say something about each row, rather than when it was observed."""
    return bool(_OTHER_DATE.search(word(label))) or word(label) in CALENDAR_WORDS


def is_maturity(label: str) -> bool:
    return bool(re.search(r"matur|expir|deliver|fallig|echeance|^tenor|^pillar", word(label)))


def is_code(label: str) -> bool:
    return bool(_CODE.search(word(label)))


def is_remark(label: str) -> bool:
    return bool(_REMARK.search(word(label)))


def is_summary(label: str) -> bool:
    return bool(_SUMMARY.match(word(label)))


def is_total(label: str) -> bool:
    return bool(re.search(r"\b(?:(?:sub|grand)?totals?|summe?|gesamt)\b", label, re.I))


def oddness(label: str) -> tuple[bool, ...]:
    """Sorts the plainest of several spellings first."""
    return not unicodedata.is_normalized("NFKC", label), label.endswith("."), label.islower(), label.isupper()


def folded(label: str) -> str:
    """Equal for names that were only typed differently: in case, width or a closing full stop."""
    return unicodedata.normalize("NFKC", label).casefold().removesuffix(".")
