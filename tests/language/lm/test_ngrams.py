"""Estimating, mixing and boosting language models, and their two kinds of file."""

import bz2
import gzip
import itertools
import lzma

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamasr.acoustic.model_dir import bundled_ngrams
from streamasr.errors import GrammarError
from streamasr.language.dictation import boosted, is_model, read_model, write_model
from streamasr.language.lm.ngrams import END, SPECIAL, START
from streamasr.training.lm.kneser_ney import estimate, mix
from streamasr.training.lm.text import Tokeniser
from tests.language.support import LEXICON

ARPA = """made by hand

\\data\\
ngram 1=4
ngram 2=2
ngram 3=1
ngram 4=1

\\1-grams:
-99\t<s>\t-0.5
-1\t</s>
-0.5\tHOT\t-0.25
-0.75\tTEA\t-0.1

\\2-grams:
-0.2\t<s> HOT\t-0.3
-0.1\tHOT TEA

\\3-grams:
-0.05\t<s> HOT TEA

\\4-grams:
-0.01\t<s> HOT TEA </s>

\\end\\
"""


def random_model(seed, words="abcdefg", most=10_000):
    random = np.random.default_rng(seed)
    draws = (random.zipf(1.6, random.integers(1, 9)) % len(words) + 3 for _ in range(200))
    return estimate([*SPECIAL, *words], np.concatenate([[START, *d, END] for d in draws]), most)


def chances(model):
    size = len(model.words)
    columns = np.array(list(itertools.product(range(size), repeat=3))).T
    return np.exp(-model.costs(*columns).astype(float)).reshape(size, size, size)


def log10(model, text):
    words = np.array([[model.words.index(word)] for word in text.split()])
    return pytest.approx(-model.costs(*words)[0] / np.log(10), abs=1e-4)


def test_whole_pruned_and_mixed_models_sum_to_one_after_every_history():
    whole, pruned = random_model(0), random_model(0, most=60)
    assert len(pruned.tables[2].keys) < 60 < len(whole.tables[2].keys)
    mixed = mix([pruned, random_model(1, "efghi")], [0.3, 0.7])
    for model in (whole, pruned, mixed):
        assert np.allclose(chances(model).sum(axis=2), 1, atol=2e-3)


def test_a_word_that_follows_only_one_other_is_unlikely_elsewhere():
    san, francisco, tea, *others = range(3, 10)
    sentences = [[START, san, francisco, END]] * 20 + [[START, word, tea, END] for word in others]
    unigrams = estimate([*SPECIAL, *"abcdefg"], np.concatenate(sentences), 999).tables[0].costs
    assert unigrams[tea] < unigrams[francisco]


@pytest.mark.parametrize(("name", "error"), [("m.npz", 0.2), ("m.arpa", 1e-3), ("m.arpa.gz", 1e-3)])
def test_a_model_is_read_back(tmp_path, name, error):
    model = random_model(2, most=100)
    write_model(model, tmp_path / name)
    again = read_model(tmp_path / name)
    assert again.words == model.words
    assert np.abs(np.log(chances(again) / chances(model))).max() < error


@pytest.mark.parametrize(
    "data",
    [
        ARPA.encode(),
        ARPA.replace("\n", "\r\n").replace("\t", " ").encode("utf-8-sig"),
        ARPA.encode("utf-16"),
        gzip.compress(ARPA.replace("<s>", "<S>").encode(), mtime=0),
    ],
)
def test_arpa_backs_off_as_its_format_says(tmp_path, data):
    (tmp_path / "m.lm").write_bytes(data)
    model = read_model(tmp_path / "m.lm")
    assert log10(model, "<s> hot tea") == -0.05
    assert log10(model, "tea hot tea") == -0.1
    assert log10(model, "<s> hot hot") == -0.3 - 0.25 - 0.5
    assert log10(model, "hot tea </s>") == -0.1 - 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hot tea\n", "no ARPA model"),
        (ARPA[: ARPA.index("-0.1\tHOT")], "cut short"),
        (ARPA.replace("ngram 2=2", "ngram 2=1"), ":17: more than the 1 2-grams"),
        (
            ARPA.replace(" HOT\t-0.3", " ALE").replace("\tHOT TEA", "\tHOT ALE"),
            ":17: 'ALE' is not among",
        ),
        (ARPA.replace("-0.75", "nan").replace("-0.5\tH", "H"), ":13: expected a log probability"),
        (ARPA.replace("ngram 2=2", "ngram 2=9000000000"), "prune it"),
    ],
)
def test_a_fault_in_arpa_is_named(tmp_path, text, cause):
    (tmp_path / "m.arpa").write_text(text)
    with pytest.raises(GrammarError, match=cause):
        read_model(tmp_path / "m.arpa")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "m.npz"
    write_model(random_model(3), path)
    return path, [ARPA.encode(), gzip.compress(ARPA.encode(), mtime=0), path.read_bytes()]


PIECES = st.binary(max_size=4) | st.sampled_from([b"\n", b" ", b"\\", b"inf", b"-inf", b"1e999"])


@given(st.integers(0, 2), st.floats(0, 1), st.integers(0, 30), PIECES)
def test_a_damaged_file_is_refused_or_sound(files, kind, where, length, piece):
    path, data = files[0], files[1][kind]
    place = int(where * len(data))
    path.write_bytes(data[:place] + piece + data[place + length :])
    try:
        model = read_model(path)
    except GrammarError as error:
        assert str(path) in str(error)
    else:
        assert np.isfinite(chances(model)).all()


def test_boosting_adds_words_and_changes_only_the_phrases():
    model = random_model(4)
    better = boosted(model, [["oat", "g", "a"]], 5.0)
    assert log10(better, "a b oat").expected * np.log(10) > -12
    assert log10(better, "b oat g") == log10(better, "oat g a") == -0.7 / np.log(10)
    assert log10(better, "a b c") == log10(model, "a b c").expected


def test_text_is_cut_into_spoken_sentences():
    lines = ["“Mr. O’Neil paid $4—twice!” Did J. K. know?", "Gate 12"]
    assert list(map(" ".join, Tokeniser(LEXICON).sentences(lines))) == [
        "mister o'neil paid four dollars twice",
        "did j k know",
        "gate twelve",
    ]


def test_the_bundled_model_has_a_large_vocabulary_and_knows_english():
    model = read_model(bundled_ngrams("en"))
    assert len(model.words) > 34_000
    assert log10(model, "i don't know").expected > 2 + log10(model, "i don't no").expected


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_a_compressed_model_loads_whatever_its_name(tmp_path, pack):
    (path := tmp_path / "model.lm").write_bytes(pack(ARPA.encode()))
    assert is_model(path)
    assert log10(read_model(path), "<s> hot tea") == -0.05
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(GrammarError, match="truncated"):
        read_model(path)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("-0.1\tHOT TEA", "-0.1\tHOT", ("hot", "tea")),
        ("-0.1\tHOT TEA", "-0.1\tHOT TEA\nuncounted rubbish", ("hot", "tea")),
        ("-0.75\tTEA", "TEA", ("hot",)),
    ],
)
def test_one_malformed_line_is_left_out_with_a_warning(tmp_path, caplog, old, new, words):
    (tmp_path / "m.arpa").write_text(ARPA.replace(old, new))
    model = read_model(tmp_path / "m.arpa")
    assert model.words[len(SPECIAL) :] == words
    assert log10(model, "<s> hot") == -0.2
    assert caplog.text.count("this is left out") == 1


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (b"Trie Language Model\3", r"\.lm\.bin.*pocketsphinx_lm_convert"),
        (b"\x11\0\0\0Darpa Trigram LM\0", r"\.dmp.*pocketsphinx_lm_convert"),
        (gzip.compress(b"\0\0\0\x11Darpa Trigram LM\0", mtime=0), r"\.dmp"),
        (b"mmap lm http://kheafield.com/code format version 5\n\0", "KenLM"),
    ],
)
def test_a_binary_model_is_named(tmp_path, start, cause):
    (tmp_path / "model").write_bytes(start)
    with pytest.raises(GrammarError, match=cause):
        read_model(tmp_path / "model")
