"""Grammars on disk: imports, encodings and phrase lists."""

import pytest

from streamasr.errors import GrammarError
from streamasr.language.grammar.grammar import compile_file
from tests.language.support import LEXICON, hear, sentences

POLITE = "#JSGF V1.0; grammar polite; public <start> = <word>; <word> = please | kindly;"


@pytest.fixture
def load(tmp_path):
    def write_and_compile(main, others=None):
        for name, text in {"main.jsgf": main, **(others or {})}.items():
            file = tmp_path / "app" / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, "utf-8")
        return compile_file(tmp_path / "app" / "main.jsgf", LEXICON)

    return write_and_compile


@pytest.mark.parametrize(
    ("imported", "used", "file"),
    [
        ("import <polite.start>;", "start", "polite.jsgf"),
        ("import <polite.*>;", "polite.start", "polite.gram"),
        ("import <com.acme.polite.*>;", "polite.start", "com/acme/polite.gram"),
        ("import <com.acme.polite.*>;", "com.acme.polite.start", "polite.gram"),
        ("", "com.acme.polite.start", "com.acme.polite.gram"),
    ],
)
@pytest.mark.report("drmfinlay/pyjsgf#36")
def test_imports(load, imported, used, file):
    grammar = load(f"{imported} public <go> = <{used}> <word>; <word> = go;", {file: POLITE})
    assert set(sentences(grammar)) == {"please go", "kindly go"}
    assert grammar.name == "main"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("import <absent.*>;", "put absent.jsgf in"),
        ("import <polite.word>;", "private"),
        ("import <polite.stars>;", "did you mean <start>"),
        ("import <polite.*>; import <twin.*>; <b> = <start>;", "two grammars"),
        ("import <polite.*>; <b> = <word>;", "not defined"),
        ("import <../outside.*>;", "not inside"),
        (f"import <{'n' * 300}.*>;", "no file"),
    ],
)
@pytest.mark.report("drmfinlay/pyjsgf#36")
def test_bad_imports_give_file_and_line(load, line, message):
    others = {"polite.jsgf": POLITE, "twin.jsgf": "public <start> = hi;", "../outside.jsgf": POLITE}
    with pytest.raises(GrammarError, match=rf"main\.jsgf:2:\d+: .*{message}"):
        load(f"grammar main;\n{line} public <a> = go;", others)


def test_an_error_in_an_import_names_that_file(load):
    with pytest.raises(GrammarError, match=r"other\.jsgf:2:14: "):
        load("public <a> = <other.b>;", {"other.jsgf": "\npublic <b> = ;"})


def test_a_link_cannot_lead_out_of_the_folder(load, tmp_path):
    load("public <a> = go;", {"../outside.jsgf": POLITE})
    (tmp_path / "app" / "polite.jsgf").symlink_to(tmp_path / "outside.jsgf")
    with pytest.raises(GrammarError, match="not inside"):
        load("import <polite.*>; public <a> = <start>;")


@pytest.mark.report("drmfinlay/pyjsgf#36")
def test_an_import_cycle_works(load):
    other = {"other.jsgf": "import <main.a>; public <b> = up <a>;"}
    grammar = load("grammar shop; import <other.b>; public <a> = go [<b>];", other)
    assert set(sentences(grammar, 3)) == {"go", "go up go"}


def test_too_many_imports_are_refused(load):
    chain = {f"g{at}.jsgf": f"import <g{at + 1}.*>;" for at in range(120)}
    with pytest.raises(GrammarError, match="exceed 100 files"):
        load("import <g0.*>; public <a> = go;", chain)


def test_lists_reach_imported_rules_without_the_disk(load, tmp_path):
    grammar = load("import <polite.*>; public <a> = <start> go;", {"polite.jsgf": POLITE})
    (tmp_path / "app" / "polite.jsgf").unlink()
    assert set(sentences(grammar.with_lists({"start": ["now"]}))) == {"now go"}


@pytest.mark.parametrize(
    ("declared", "encoding", "word"),
    [
        ("", "utf-8", "café"),
        ("UTF-8", "utf-8-sig", "café"),
        ("ISO8859-1", "latin-1", "café"),
        ("ISO8859-1", "utf-8", "café"),
        ("UTF-8", "cp1252", "café"),
        ("UTF-8", "utf-16", "café"),
        ("MacRoman", "mac-roman", "café"),
        ("hex", "utf-8", "café"),
        ("ISO8859-2", "iso8859-2", "Plzeň"),
    ],
)
def test_encodings(tmp_path, declared, encoding, word):
    file = tmp_path / "menu.txt"
    file.write_bytes(f"#JSGF V1.0 {declared};\r\npublic <a> = {word};\r\n".encode(encoding))
    assert hear(compile_file(file, LEXICON), word.lower()).text == word


def test_a_phrase_list_skips_comments_blanks_and_spreadsheet_marks(tmp_path):
    file = tmp_path / "menu.csv"
    file.write_text('# Menu\n\n  #1 combo \n"Yes, please",,\n,,\nI’d like tea;\n', "utf-8")
    grammar = compile_file(file, LEXICON)
    assert grammar.name == "menu"
    texts = {hear(grammar, spoken).text for spoken in sentences(grammar)}
    assert texts == {"#1 combo", "Yes, please", "I’d like tea"}


def test_an_error_in_a_phrase_list_counts_every_line(tmp_path):
    file = tmp_path / "menu.txt"
    file.write_text("# Menu\n\n  one 寿司\n", "utf-8")
    with pytest.raises(GrammarError, match=r"menu\.txt:3:7: cannot pronounce '寿司'"):
        compile_file(file, LEXICON)
