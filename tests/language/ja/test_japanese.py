"""Japanese text, as a grammar's author writes it."""

import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamasr import demo
from streamasr.errors import GrammarError
from streamasr.language.grammar.grammar import compile_file, compile_jsgf, compile_phrases
from streamasr.language.grammar.review import sample_sentences, token_readings
from streamasr.language.ja import kana
from streamasr.language.lexicon.lexicon import Lexicon
from tests.language.support import FOLDER, hear, seeded, sentences
from tests.support import ROOT

LEXICON = Lexicon.load(FOLDER.parents[1] / "ja" / "lexicon")


def readings_of(text, lexicon=LEXICON):
    return token_readings(compile_phrases([text], lexicon))[text]


def say(grammar, reading):
    """The meaning of the cheapest path whose words are read so."""
    graph, paths, found = grammar.graph, [(0, reading, (), 0.0)], []
    sounds = ["".join(grammar.accent(word).morae) for word in range(len(graph.words))]
    for node, rest, words, cost in paths:
        if not rest and graph.final_cost[node] < float("inf"):
            found.append((cost, words))
        for arc in (graph.arc_source == node).nonzero()[0]:
            if rest.startswith(sound := sounds[word := graph.arc_word[arc]]):
                onward = (rest[len(sound) :], (*words, word), cost + graph.arc_cost[arc])
                paths.append((graph.arc_target[arc], *onward))
    assert found, f"{reading} is not in the grammar"
    return grammar.interpret(min(found)[1])


@pytest.mark.parametrize(
    ("reading", "phones", "morae"),
    [
        ("キッテ", ["k i cl t e"], 3),
        ("トーキョー", ["t o o k y o o"], 4),
        ("センセイ", ["s e N s e e", "s e N s e i"], 4),
        ("シャチョウ", ["sh a ch o o", "sh a ch o u"], 3),
        ("フィジュヴァティ", ["f i j u b a t i"], 4),
        ("ウォッ", ["w o"], 2),
    ],
)
def test_kana_become_phones(reading, phones, morae):
    assert [" ".join(pron) for pron in kana.pronunciations(reading)] == phones
    assert len(kana.morae(reading)) == morae


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("三枚", "サンマイ"),
        ("2名", "ニメイ"),
        ("２名", "ニメイ"),
        ("500円", "ゴヒャクエン"),
        ("￥1,200", "センニヒャクエン"),
        ("1 本", "イッポン"),
        ("8本", "ハッポン ハチホン"),
        ("7人", "シチニン ナナニン"),
        ("7:30", "シチジサンジュップン シチジハン"),
        ("305号室", "サンビャクゴゴーシツ サンマルゴゴーシツ"),
        ("ｺｰﾋｰ", "コーヒー"),
        ("ICカード", "アイシーカード"),
        ("日本", "ニホン ニッポン"),
        ("東京へ行きます。", "トーキョーエイキマス"),
        ("山田　太郎", "ヤマダタロー"),
        ("放出（はなてん）", "ハナテン"),
    ],
)
def test_text_is_read_and_comes_back_as_written(text, readings):
    grammar = compile_phrases([text], LEXICON)
    for reading in readings.split():
        assert say(grammar, reading).text == text


def test_a_counter_has_no_reading_of_another_word():
    assert not any("ブ" in reading for reading in readings_of("3分"))


def test_homophones_are_different_words_with_their_accents():
    grammar = compile_phrases(["箸", "橋", "端"], LEXICON)
    found = {
        grammar.interpret([word]).text: grammar.accent(word).nuclei
        for word in range(len(grammar.graph.words))
        if grammar.accent(word).morae == ("ハ", "シ")
    }
    assert found == {"箸": (1,), "橋": (2,), "端": (0,)}


def test_a_rarer_reading_yields_to_another_words_usual_one():
    costs = sentences(compile_phrases(["日本", "ニッポン"], LEXICON))
    assert costs["日本《ニッポン3》"] > costs["ニッポン《ニッポン3》"] == costs["日本《ニホン2》"]


@pytest.mark.parametrize(
    "line",
    [
        "放出 = はなてん 2",
        "放出,ハナテン,2",
        "放出\tはな'てん",
        "放出　ﾊﾅﾃﾝ２",
        "放出＝はなてん[2]",
    ],
)
def test_a_lexicon_gives_reading_and_accent(line, tmp_path):
    (tmp_path / "words.txt").write_bytes(f"# 駅の読み\r\n{line}\r\n".encode("cp932"))
    lexicon = LEXICON.with_file(tmp_path / "words.txt")
    assert readings_of("放出", lexicon) == ["ハナテン2"]
    assert readings_of("大阪の放出へ", lexicon)[0] == "オーサカノ0 ハナテン2 エ"


def test_an_entry_takes_the_dictionarys_accent_and_spares_longer_words():
    lexicon = LEXICON.with_entries({"日本": "にっぽん", "京": "けい"})
    assert readings_of("日本", lexicon) == ["ニッポン3"]
    assert readings_of("東京", lexicon) == readings_of("東京")


def test_ruby_gives_a_reading_and_is_left_out_of_results():
    grammar = compile_jsgf("public <a> = 大阪の放出《はなてん》 {to} まで;", LEXICON)
    meaning = say(grammar, "オーサカノハナテンマデ")
    assert (meaning.text, meaning.slots) == ("大阪の放出まで", {"to": "大阪の放出"})


def test_a_transcripts_words_can_be_written_in_a_grammar():
    words = LEXICON.transcript_words("私は、お金を3000円 払った。")
    assert hear(compile_phrases([" ".join(words)], LEXICON), " ".join(words))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("橋《はし3》", "phrases:1:1: .*2 morae"),
        ("橋《はしx》", "phrases:1:1: .*no reading"),
        ("한국", "cannot pronounce '한국'"),
        ("。", "cannot pronounce"),
    ],
)
def test_what_cannot_be_read_is_named(text, message):
    with pytest.raises(GrammarError, match=message):
        compile_phrases([text], LEXICON)


@seeded
@given(st.text("東京三十円枚07:,¥ぁっーんはッｶﾞヴ《》（）'。 a😀\ud800\0", min_size=1, max_size=10))
def test_any_text_compiles_to_known_phones_or_is_refused(text):
    try:
        graph = compile_phrases([text], LEXICON).graph
    except GrammarError:
        return
    assert all(
        pron and set(pron) <= set(kana.PHONES) for prons in graph.pronunciations for pron in prons
    )


@pytest.mark.parametrize(
    ("name", "reading", "value"),
    [
        ("number", "ニマンサンゼンロッピャクジューヨン", 23614),
        ("decimal", "マイナスニテンゼロゴ", -2.05),
        ("ordinal", "サンバンメ", 3),
        ("digits", "ゼロサンノゴーマル", "0350"),
        ("code", "ビーナナ", "B7"),
        ("price", "センヒャクジューヨエン", 1114),
        ("yesno", "チガイマス", False),
        ("date", "シガツツイタチ", {"month": 4, "day": 1}),
        ("date", "アサッテ", {"days_ahead": 2}),
        ("time", "ゴゴヨジハン", {"hour": 16, "minute": 30, "ambiguous": False}),
        ("人", "フタリ", 2),
        ("本", "ニジューロッポン", 26),
    ],
)
def test_builtin_rules_have_values(name, reading, value):
    grammar = compile_jsgf(f"public <a> = <{name}>;", LEXICON)
    assert say(grammar, reading).values == {name: value}


def test_jsgf_may_be_typed_in_full_width_and_saved_as_shift_jis(tmp_path):
    text = 'public ＜注文＞＝（紅茶｜"茶（大）"）｛品＝茶｝［を］＜杯＞｛数｝；'
    (tmp_path / "menu.txt").write_bytes(text.encode("cp932"))
    grammar = compile_file(tmp_path / "menu.txt", LEXICON)
    meaning = say(grammar, "コーチャヲサンバイ")
    assert (meaning.intent, meaning.slots) == ("注文", {"品": "茶", "数": "3杯"})
    assert any(each.text.startswith("茶（大）") for each in sample_sentences(grammar, 30))


@pytest.mark.parametrize("words", ["東京", "箸 橋 端", "ｺｰﾋｰ ｼﾞｭｰｽ", "ｺｰﾗ ｼﾞｭｰｽ", "500円 2名"])
def test_a_short_list_in_shift_jis_loads(words, tmp_path):
    (tmp_path / "list.txt").write_bytes(words.replace(" ", "\r\n").encode("cp932"))
    assert list(token_readings(compile_file(tmp_path / "list.txt", LEXICON))) == words.split()


def test_the_ticket_machine():
    grammar = compile_file(demo.SAMPLES["ja"].grammar, LEXICON)
    meaning = say(grammar, "シブヤマデオトナフタリトコドモイチマイ")
    assert meaning.slots == {"station": "渋谷", "adults": "2", "children": "1"}


def test_without_the_extra_one_line_says_what_to_install():
    program = "import sys; sys.modules['pyopenjtalk'] = None; from streamasr.cli import main; "
    command = ["grammar", "check", "--language", "ja", str(demo.SAMPLES["ja"].grammar)]
    done = subprocess.run(
        [sys.executable, "-c", f"{program}sys.exit(main({command}))"],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "`ja` extra" in done.stderr


def manual(kind, page="docs/languages.md"):
    return re.search(f"```{kind}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)[1]


def test_the_manuals_grammars_and_lexicon(tmp_path):
    meaning = say(compile_jsgf(manual("jsgf"), LEXICON), "ハナテンマデニマイ")
    assert (meaning.slots["to"], meaning.values) == ("放出", {"count": 2})
    meaning = say(compile_jsgf(manual("jsgf", "README.ja.md"), LEXICON), "コーチャヲサンバイ")
    assert (meaning.slots["drink"], meaning.values) == ("紅茶", {"count": 3})
    (tmp_path / "words.txt").write_text(manual("lexicon"), "utf-8")
    lexicon = LEXICON.with_file(tmp_path / "words.txt")
    assert [readings_of(word, lexicon) for word in "箸橋"] == [["ハシ1"], ["ハシ2"]]


@pytest.mark.report("NVIDIA/NeMo-text-processing#444")
@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("栄1-1-1", "サカエイチノイチノイチ"),
        ("本町２－１０－４", "ホンマチニノジューノヨン"),
        ("栄3-5-301", "サカエサンノゴノサンマルイチ"),
        ("03-1234-5678", "ゼロサンノイチニーサンヨンノゴーロクナナハチ"),
    ],
)
def test_a_hyphen_between_numbers_is_also_said_as_no(text, reading):
    assert say(compile_phrases([text], LEXICON), reading).text == text
