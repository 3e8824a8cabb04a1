"""Parses the XML form of SRGS 1.0. No DTD is read, and no entity is expanded."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from streamasr.language.limits import MAX_BRACKETS
from streamasr.language.syntax.rules import Expansion, Place, Reference, phrase, quoted
from streamasr.language.syntax.sisr import parse_tag
from streamasr.language.syntax.srgs import Document, parse_weight, repeated, series, weighted

_NAMESPACES = ("", "http://www.w3.org/2001/06/grammar", "https://www.w3.org/2001/06/grammar")
_XML_BASE = "http://www.w3.org/XML/1998/namespace base"
_DECLARATION = re.compile(r"\A\s*+<\?xml\s[^>]*+>")
_NOTES = ("meta", "metadata", "example")


@dataclass
class _Element:
    name: str
    attributes: dict[str, str]
    place: Place
    children: list[_Element | tuple[str, Place]] = field(default_factory=list)

    @property
    def text(self) -> str:
        for child in self.children:
            if isinstance(child, _Element):
                raise child.place.error(f"<{self.name}> holds only text; move this element out")
        return "".join(child[0] for child in self.children if isinstance(child, tuple))


def parse_srgs_xml(text: str, origin: str) -> Document:
    grammar, document = _tree(text, origin), Document(origin)
    if grammar.name != "grammar":
        raise grammar.place.error(
            f"this is XML or HTML with the root {quoted(grammar.name)}, not an SRGS <grammar>;"
            " give SRGS, JSGF or a phrase on each line"
        )
    document.declare_mode(grammar.attributes.get("mode", "voice"), grammar.place)
    document.root = grammar.attributes.get("root", "")
    document.base = grammar.attributes.get(_XML_BASE, "")
    document.tag_format = grammar.attributes.get("tag-format", "")
    for child in _content(grammar, document):
        if isinstance(child, tuple):
            raise child[1].error("these words are outside any rule; put them in a <rule>")
        if child.name == "rule" and child.attributes.get("id"):
            is_public = child.attributes.get("scope") == "public"
            document.define(child.attributes["id"], _items(child, document), is_public, child.place)
        elif child.name == "lexicon":
            document.declare_lexicon(child.place)
        elif child.name != "tag":  # it declares variables, and any use of one is refused
            raise child.place.error(f'found <{child.name}>, but expected <rule id="…">')
    return document


def _tree(text: str, origin: str) -> _Element:
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.specified_attributes = True
    open_elements = [_Element("", {}, Place(origin, 1, 1))]
    pieces: list[tuple[str, Place]] = []

    def here() -> Place:
        return Place(origin, parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)

    def end_text() -> None:
        if words := [place for piece, place in pieces if piece.strip()]:
            joined = "".join(piece for piece, _ in pieces)
            open_elements[-1].children.append((joined.lstrip(), words[0]))
        pieces.clear()

    def start(name: str, attributes: dict[str, str]) -> None:
        end_text()
        if len(open_elements) > MAX_BRACKETS:
            raise here().error(f"elements nest more than {MAX_BRACKETS} deep; flatten the rule")
        namespace, _, local = name.rpartition(" ")
        element = _Element(local if namespace in _NAMESPACES else name, attributes, here())
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def end(_: str) -> None:
        end_text()
        open_elements.pop()

    def refuse_entity(name: str, *_: object) -> None:
        raise here().error(f"the entity {quoted(name)} is not expanded; write out its text")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda piece: pieces.append((piece, here()))
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    # The text is decoded already. Blanks in the declaration's place keep the line numbers.
    text = _DECLARATION.sub(lambda found: re.sub(".", " ", found[0]), text)
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as fault:
        place = Place(origin, fault.lineno, fault.offset + 1)
        raise place.error(f"broken XML ({expat.ErrorString(fault.code)}); mend it here") from None
    return next(each for each in open_elements[0].children if isinstance(each, _Element))


def _content(element: _Element, document: Document) -> list[_Element | tuple[str, Place]]:
    """The children, without notes and without the elements of other namespaces."""
    kept = []
    for child in element.children:
        if isinstance(child, _Element) and " " in child.name:
            name = quoted(child.name.rpartition(" ")[2])
            document.warnings.add(child.place, f"the element {name} is not SRGS, and is left out")
        elif isinstance(child, tuple) or child.name not in _NOTES:
            kept.append(child)
    return kept


def _items(element: _Element, document: Document) -> Expansion:
    items: list[Expansion] = []
    for child in _content(element, document):
        if isinstance(child, tuple):
            items += phrase(child[0].replace('"', " "), child[1]).items
        else:
            items.append(_expansion(child, document))
    return series(items)


def _expansion(element: _Element, document: Document) -> Expansion:
    attributes, place = element.attributes, element.place
    match element.name:
        case "item" if "repeat" in attributes:
            item = _items(element, document)
            return repeated(item, attributes["repeat"], attributes.get("repeat-prob"), place)
        case "item":
            return _items(element, document)
        case "one-of":
            return _one_of(element, document)
        case "token":
            return phrase(element.text, place)
        case "tag":
            return parse_tag(element.text, document.tag_format, place)
        case "ruleref" if "special" in attributes:
            return document.special_rule(attributes["special"], place)
        case "ruleref" if "uri" in attributes:
            return Reference(attributes["uri"].strip(), place)
    raise place.error(
        f"found <{element.name}>, but expected <item>, <one-of>, <token>, <tag> or <ruleref uri>"
    )


def _one_of(element: _Element, document: Document) -> Expansion:
    options: list[Expansion] = []
    weights = []
    for child in _content(element, document):
        if isinstance(child, tuple):
            raise child[1].error("these words are directly in <one-of>; put them in an <item>")
        if child.name == "tag":
            raise child.place.error("this tag is directly in <one-of>; put it in its <item>")
        options.append(_expansion(child, document))
        weights.append(parse_weight(child.attributes.get("weight", "1"), child.place))
    return weighted(options, weights)
