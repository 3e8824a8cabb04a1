"""The Japanese words of requests: counters, particles, negation, corrections and politeness.

A reading is given where the dictionary would misread a word that stands alone.
"""

import functools
import re
import unicodedata

from streamasr.language.ja.numbers import DIGITS
from streamasr.language.ja.ruby import without_ruby
from streamasr.language.request_words import Cue, RequestWords, Role, cues

_COUNTERS = ("個", "杯", "枚", "名", "人", "本", "点", "皿", "箱", "人前", "人分", "名様")
_NATIVE_COUNTS = "ひとつ ふたつ みっつ よっつ いつつ むっつ ななつ やっつ ここのつ"
_MOST_COUNT = 99
_PIECE = re.compile(r"[0-9]+|[A-Za-z]+|\S")


@functools.cache
def _cues() -> dict[str, Cue]:
    native = _NATIVE_COUNTS.split()
    tables = [
        cues(
            Role.FILLER,
            """で です ですね ですが ですけど んですが んですけど けど が ね よ な か お ご はい
            ええ うん こんにちは こんにちわ こんばんは おはようございます ありがとう どうも
            ございます すみません すいません ちょっと とりあえず まず じゃあ じゃ では《デワ》
            それでは《ソレデワ》 それじゃ 今日は《キョーワ》 私は《ワタシワ》 持ち帰り テイクアウト
            店内 以上 ずつ だけ 全部 両方 どちらも その この あの さっきの 先ほどの 注文 へ《エ》
            まで から より 行き《ユキ》 発《ハツ》 大丈夫 いい いいです いいですか""",
        ),
        cues(Role.HESITATION, "えー えーと えーっと えっと ええと あのー そのー うーん あー あ"),
        cues(Role.GENERIC, "サイズ 味《アジ》 ソース シロップ ミルク 駅《エキ》 席"),
        cues(Role.DESCRIPTOR, "ホット アイス 温かい 冷たい 普通 大きい 小さい"),
        cues(
            Role.VERB,
            """ください 下さい お願い お願いします おねがいします お願いできますか 頂戴 ちょうだい
            もらえますか もらいます いただけますか いただきます くれますか ほしい 欲しい
            にします にしよう します したい 買いたい 行きたい 飲みたい 食べたい 頼みます""",
            follows=True,
        ),
        cues(Role.ALSO, "も 追加 追加して 追加で", follows=True),
        cues(Role.AND, "と や あと それと それから そして"),
        cues(
            Role.WITH,
            "入り《イリ》 入れて 付き《ツキ》 つき 付けて つけて あり トッピング",
            follows=True,
        ),
        cues(Role.OF, "の"),
        cues(Role.INTO, "を《オ》 は《ワ》 に"),
        cues(Role.PART, "うち そのうち 片方"),
        cues(Role.REST, "残り もう片方"),
        cues(Role.NO, "いや いえ いいえ"),
        cues(
            Role.NEGATION,
            """抜き 抜いて ぬき なし 無し いらない いりません 要らない 要りません 不要 入れないで
            付けないで つけないで 結構です 以外 ないで しないで""",
            follows=True,
        ),
        cues(
            Role.AMOUNT,
            "多め 多く おおめ たっぷり 増量 増し《マシ》 多めにして",
            "extra",
            follows=True,
        ),
        cues(
            Role.AMOUNT, "少なめ すくなめ 少し 控えめ ひかえめ 少なめにして", "light", follows=True
        ),
        cues(
            Role.CORRECTION, "違う 違います ちがう 間違えた 間違えました ごめんなさい 待って 訂正"
        ),
        cues(
            Role.REMOVE,
            """キャンセル キャンセルして 取り消し 取り消して 取消 やめて やめます
            やめる やめておきます
            やめときます 削除 削除して 消して 外して""",
            follows=True,
        ),
        cues(Role.CHANGE, "やっぱり やっぱ やはり"),
        cues(Role.CHANGE, "に変更 に変更して に変えて にかえて にして 変更", follows=True),
        cues(
            Role.INSTEAD_OF,
            "じゃなくて じゃなく ではなく《デワナク》 ではなくて《デワナクテ》 の代わりに"
            " のかわりに",
            follows=True,
        ),
        cues(
            Role.ASK,
            """ありますか ありませんか ある ございますか いくら おいくら 置いてますか 売ってますか
            できますか 入ってますか 入っていますか""",
            follows=True,
        ),
        {
            f"{count}{counter}": Cue(Role.COUNT, count)
            for counter in _COUNTERS
            for count in range(1, _MOST_COUNT + 1)
        },
        *(cues(Role.COUNT, f"{n}つ {word}", n) for n, word in enumerate(native, 1)),
        cues(Role.COUNT, "もう1つ もうひとつ もう1杯 もう1個 もう1枚 ひとり", 1),
        cues(Role.COUNT, "ふたり", 2),
    ]
    return {phrase: cue for table in tables for phrase, cue in table.items()}


def _in_kanji(digits: re.Match[str]) -> str:
    if len(digits[0]) > 4 or digits[0].startswith("0"):
        return "".join(DIGITS[int(digit)] for digit in digits[0])
    places = zip(map(int, digits[0][::-1]), ("", "十", "百", "千"), strict=False)
    return "".join([DIGITS[n] * (n > 1 or not unit) + unit for n, unit in places if n][::-1])


def _key(word: str) -> str:
    plain = unicodedata.normalize("NFKC", without_ruby(word)).lower()
    return re.sub("[0-9]+", _in_kanji, re.sub(r"[\W_]", "", plain))


REQUEST_WORDS = RequestWords(
    cues=_cues,
    key=_key,
    sample_forms={
        "order": "{}、1つください",
        "marked": "{}{}",
        "with": "{}入り",
        "without": "{}抜き",
    },
    split=lambda text: _PIECE.findall(unicodedata.normalize("NFKC", text)),
    may_be_noun=lambda word: not re.match("[ぁ-ゖ]", word),
    small_words=("の",),
    marker_synonyms=(("まで", "へ", "行き", "に"), ("から", "発", "より")),
    is_head_final=True,
    pieces_a_word=3,
)
