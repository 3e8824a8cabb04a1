"""The Japanese words that do, and do not, change what a request means.

Each carries its reading, so that the lists need no morphological analyser.
"""

from streamasr.language.ja import kana
from streamasr.language.word_classes import WordClass, WordClasses

_MORAE = (
    "アイウエオカキクケコガギグゲゴサシスセソザジズゼゾタチツテトダデドナニヌネノハヒフヘホバビブベボ"
    "パピプペポマミムメモヤユヨラリルレロワン"
)
_PALATALISED = [row + glide for row in "キギシジチニヒビミリ" for glide in "ャュョ"]


def _spoken(entries: str) -> str:
    """An entry is kana, or `written:reading`."""
    pairs = (entry.partition(":")[::2] for entry in entries.split())
    return " ".join(f"{text}《{kana.katakana(reading or text)}》" for text, reading in pairs)


WORD_CLASSES = WordClasses.of(
    {
        WordClass.HESITATION: _spoken("えー えーと えっと あのー あの そのー うーん あー"),
        WordClass.POLITENESS: _spoken("""こんにちは:こんにちわ ください お願いします:おねがいします
            お願い:おねがい ありがとう ございます どうも もらえますか いただけますか"""),
        WordClass.HARMLESS: _spoken("""じゃあ では:でわ それじゃ です ですね します したい
            したいです して 欲しい:ほしい ですか を:お と で も の ね よ は:わ が に"""),
        WordClass.AFFIRMATION: _spoken("はい うん ええ そう そうです 了解:りょうかい"),
        WordClass.APOLOGY: _spoken("すみません すいません ごめんなさい"),
        WordClass.NEGATION: _spoken("""しないで しない しません しなくて ない ないで なし
            無しで:なしで じゃない じゃなくて ではない:でわない ではなく:でわなく ありません
            いらない いりません いいえ いや 抜き:ぬき 抜きで:ぬきで 以外:いがい だめ 不要:ふよう
            たくない ません"""),
        WordClass.CORRECTION: _spoken("""やっぱり やっぱ 違う:ちがう 違います:ちがいます
            間違えた:まちがえた 間違えました:まちがえました 待って:まって やめて やめます
            取り消し:とりけし キャンセル 変更:へんこう 代わりに:かわりに"""),
        WordClass.NUMBER: _spoken("""ゼロ 一:いち 三:さん 四:よん 六:ろく 七:なな 八:はち 九:きゅう
            十:じゅう 二十:にじゅう 五十:ごじゅう 百:ひゃく 千:せん 万:まん 一つ:ひとつ 二つ:ふたつ
            三つ:みっつ 四つ:よっつ 五つ:いつつ 六つ:むっつ 七つ:ななつ 八つ:やっつ 九つ:ここのつ
            一人:ひとり 二人:ふたり 一枚:いちまい 二枚:にまい 三枚:さんまい 五枚:ごまい 一個:いっこ
            二個:にこ 三個:さんこ 五個:ごこ"""),
    },
    syllables=_spoken(" ".join([*_MORAE, *_PALATALISED])).split(),
)
