"""Guesses the code page of text that is not Unicode.

Digits and separators are alike in all of them, so a wrong guess can only garble names.
"""

import re
from collections.abc import Collection

from duckcop.importer.reading.model import UNREADABLE
from duckcop.importer.reading.words import DATE_WORDS, FIELDS, IDENTIFIER_WORDS, clean_label, word

WESTERN = re.compile(r"[\x00-\x7f\xa0À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ€£¥°©®§«»±·–—‘’“”„…•™]*")

_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 mac_roman gb18030 cp932 cp949 big5".split()
_HEADER_WORDS = FIELDS.union(DATE_WORDS, IDENTIFIER_WORDS)

# Korean's bytes are also those of common Chinese characters. But it is mostly written in these syllables,
# of the 2,350 that Chinese would scatter over.
_USUAL_HANGUL = frozenset(
    "가각간갈감갑값강개객거건걸검게겐격견결겸경계고곡골공과곽관광괴교구국군궁권귀규균그극근글금급기긴길김"
    "나낙난날남납내낸냉너넘널네넥넷녀년노녹논농뇌누뉴는능니닉닛님다닥단달담당대더덕던데덴델도독돈동되된두"
    "드득들등디딩라락란람랑래랜램랩략량러럭런럴럼레렉렌려력련렬령례로록론롯료루류륙률르른를름리릭린릴림립"
    "링마막만말망매맥머먼메멘면명모목몰몽무문물뮤미민밀및바박반발방배백밸뱅버번벌범법베벤벨변별병보복본볼"
    "봉부북분불뷰브블비빅빈빌빙사산살삼상새색생샘서석선설섬성세섹센셀셋션소속손솔송쇄쇼수숙순술슈스슨습승"
    "시식신실심십쌍씨아악안알암압앙애액앤야약양어억언얼엄업없에엑엔엘엠여역연열염영예오옥온올옵와완왕외요"
    "용우운울움웅워원월웨웰웹위윈유육윤율융으은을음응의이익인일임입있자작잔장재저적전절점접정제젠조족존종"
    "좌주죽준중즈증지직진질집징차착찬참창채책처천철첨청체초촌총최추축출충취츠측치칠침카칸캐캠커컨컬컴케켐"
    "코콘콜콤쿠큐크클키타탁탄탈탐태택터턴테텍텔템토톤통퇴투트특티틱틸팅파판팜패팩퍼펀페편평포폭폰표푸풀품"
    "풍퓨프플피픽핀필하학한할함합항해행향허헌험헤헬혁현협형혜호혼홀홈홍화확환활황회효후훈휴흥희히힐"
)
_USUAL_SHARE = 0.8
_COMMON_CHINESE = re.compile(rb"(?:[\x00-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])+")
_CAPITALS = re.compile(rb"[\x00-\x7f\xc0-\xdf]+")  # of Cyrillic and Greek


def _letters(content: bytes, page: str) -> str:
    return " ".join(re.findall(r"[^\x00-\x7f]+", content.decode(page, "replace")))


def _labels(cells: list[bytes], page: str) -> set[str]:
    """None, unless all cells are valid in this page."""
    labels = {clean_label(cell.decode(page, "replace").strip('" ')) for cell in cells}
    return set() if any(UNREADABLE in label for label in labels) else labels


def _spells_header(cells: list[bytes], page: str) -> bool:
    labels = map(word, _labels(cells[:50], page))
    return any(not label.isascii() and label in _HEADER_WORDS for label in labels) and bool(
        _labels(cells, page)
    )


def _by_known_names(cells: list[bytes], known: Collection[str]) -> str | None:
    """Pages that spell as many are nearly alike, so the more usual one serves."""
    counts = {page: len(_labels(cells, page).intersection(known)) for page in _CODE_PAGES if known}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def _is_korean(content: bytes) -> bool:
    text = _letters(content, "euc_kr")
    if not re.fullmatch("[가-힣㈜ ]+", text) or not re.search("[가-힣]{2}", text):
        return False
    syllables = set(re.findall("[가-힣]", text))
    is_usual = len(syllables & _USUAL_HANGUL) >= _USUAL_SHARE * len(syllables)
    # Chinese has no spaces between its words.
    return is_usual or bool(re.search("[가-힣]{2} [가-힣]{2}", content.decode("euc_kr")))


def _east_asian(content: bytes) -> str | None:
    """The page in which all the text is well-formed words, which is surer than statistics on a few names."""
    if re.fullmatch("[ぁ-ー一-鿿　-〕（）・ ]+", text := _letters(content, "cp932")) and re.search(
        "[ぁ-ヶ]{2}", text
    ):
        return "cp932"
    if _is_korean(content):
        return "cp949"
    is_chinese = _COMMON_CHINESE.fullmatch(content) and re.search("[一-鿿]{2}", _letters(content, "gb18030"))
    return "gb18030" if is_chinese and not _CAPITALS.fullmatch(content) else None


def _is_russian(content: bytes) -> bool:
    text = _letters(content, "cp1251")
    vowels = len(re.findall("(?i)[аеёиоуыэюя]", text)) / max(len(text.replace(" ", "")), 1)
    are_words = all(re.fullmatch("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+", one) for one in text.split())
    return are_words and 0.35 < vowels < 0.6 and bool(re.search("[а-я]{5}", text))


def likely_pages(cells: list[bytes], known: Collection[str]) -> list[str]:
    """The one code page that these cells show, or else the likely ones. They may hold `known` names."""
    telling = [page for page in _CODE_PAGES if _spells_header(cells, page)]
    if len(telling) == 1:
        return telling
    content = b",".join(cells)
    western = content.decode("cp1252", "replace")
    is_western = WESTERN.fullmatch(western) and not re.search(r"[À-ÿ]{3}", western)
    if page := _by_known_names(cells, known) or ("cp1252" if is_western else _east_asian(content)):
        return [page]

    from charset_normalizer import from_bytes

    guesses = list(from_bytes(b" ".join(cells), cp_isolation=_CODE_PAGES))
    if len(guesses) == 1 or (guesses and guesses[0].coherence > guesses[1].coherence + 0.1):
        return [guesses[0].encoding]
    if _is_russian(content):
        return ["cp1251"]
    return [guess.encoding for guess in guesses[:4]] or ["cp1252", "cp1251", "gb18030", "cp932"]
