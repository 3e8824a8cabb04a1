"""The English words of requests: counts, negation, amounts, corrections and politeness."""

import functools
import re
import unicodedata
from collections.abc import Iterator

from streamasr.language.en.numbers import spelt
from streamasr.language.en.variants import (
    other_readings,
    with_intrusive_r,
    without_final_stop,
    without_r,
)
from streamasr.language.request_words import Cue, RequestWords, Role, Words, cues

_FILLERS = """please pls plz thanks thank thank_you thanks_a_lot thank_you_very_much cheers hi hello
    hey hiya howdy yo good morning afternoon evening night day excuse_me pardon kindly sir ma'am
    miss man buddy mate folks guys y'all dear yes yeah yep yup ok okay sure right alright all fine
    great nice perfect wonderful lovely awesome excellent beautiful cool delicious tasty yummy
    oh well so now today tonight this_time for_now for_me for_us for_myself for_her for_him
    me us myself you your it it's its that's this them they there there's here
    is are am be been being was were will would could can may might shall should must do does did
    to_go to_drink to_eat to_start to_begin for_here take_away take_out carry_out pick_up delivery
    delivered going gonna go ahead think guess suppose believe reckon feel see hope hoping wonder
    wondering mind if if_possible if_you_don't_mind if_you_can possible possibly maybe perhaps
    probably definitely really very quite pretty much kind_of sort_of simply basically certainly
    absolutely honestly quickly quick soon asap ready set done finished okay_with happy hungry
    thirsty in_the_mood you_know you_know_what how_are_you how's_it_going what's_up that's_what
    appreciate favor favour help no_problem no_worries why_not why_don't can't_wait nothing_else
    that's_all that's_it that_will_be_all that'll that'd it'll which that_has that_is as at by up
    try_out over about around away back way sounds looks seems some any each both every all_of
    either first next last finally lastly one_of_your time thing things item items order orders meal
    dinner lunch breakfast main dish entree drink drinks beverage beverages side sides dessert
    food snack topping toppings filling fillings top inside included added made served comes come
    plain still new favorite travel traveling travelling ride fly flying leave leaving depart
    departing arrive arriving return returning trip journey go_with goes_with in_size"""
_DESCRIPTORS = """hot cold iced ice_cold warm chilled frozen sweet sweetened unsweetened fresh
    regular original classic normal standard ordinary basic simple famous special signature house
    fountain bottled canned small medium large big little tall short mini jumbo giant huge
    extra_large grilled fried roasted toasted baked steamed cooked raw crispy sliced diced chopped
    shredded melted crumbled mild spicy bell black white red green yellow whole half single"""
_GENERICS = """size sized flavor flavored flavoring flavour style type milk syrup sauce dressing
    cheese bread crust roast shot shots slice slices piece pieces class meat"""
_PORTIONS = """side order portion serving helping cup glass mug bottle can bag box pack packet
    piece slice bowl plate basket tube jar carton pot scoop"""
_AFTER_LINKS = """some any it them this please thanks thank that's that'll to for side drink order
    plain lastly finally maybe oh"""
_NAMED_COUNTS = {
    1: "another one_more just_one",
    2: "a_couple a_couple_of couple_of a_pair_of a_couple_more",
    6: "half_a_dozen a_half_dozen half_dozen",
    12: "a_dozen one_dozen dozen",
    24: "two_dozen",
    36: "three_dozen",
}
_MOST_COUNT = 99


@functools.cache
def _cues() -> dict[str, Cue]:
    portions = " ".join(f"{word}_of {_plural(word)}_of" for word in _PORTIONS.split())
    tables = [
        cues(Role.FILLER, _FILLERS),
        cues(Role.FILLER, "packs packets boxes bottles cans cups glasses bags portions servings"),
        cues(
            Role.HESITATION,
            "um umm uh uhh er erm ah hmm mm eh let's_see let_me_see hold_on_a_second",
        ),
        cues(Role.GENERIC, _GENERICS),
        cues(Role.DESCRIPTOR, _DESCRIPTORS),
        cues(Role.ARTICLE, "a an", 1),
        cues(Role.DEFINITE, "the my that our those these"),
        cues(
            Role.OPENING,
            """i i'd i'll i'm i've we we'd let let's lemme then can_i can_we can_you could_you
            would_you will_you may_i how_about what_about what_i""",
        ),
        cues(
            Role.VERB,
            """want wants wanted wanting wanna like love need needs needed have having get getting
            gimme give take taking try trying buy purchase bring fetch grab make_me make_us
            make_sure fix pour prepare cook bake brew blend mix whip_up serve_me sell_me ring_up
            hook_me_up dispense issue refill send place book reserve print prefer wish fancy craving
            looking to_order order_me pick choose use don't_forget do_not_forget interested""",
        ),
        cues(Role.ALSO, "also additionally in_addition"),
        cues(Role.ALSO, "too as_well", follows=True),
        cues(Role.AND, "and plus as_well_as n"),
        cues(Role.OR, "or nor"),
        cues(Role.BUT, "but just only though however"),
        cues(
            Role.WITH,
            """with add adding put include including includes has topped top_it dressed filled
            stuffed covered loaded along_with together_with throw_in along""",
        ),
        cues(Role.OF, "of"),
        cues(Role.INTO, "to into for"),
        cues(Role.ONTO, "on in from onto out_of"),
        cues(Role.OFF, "off off_of out"),
        cues(Role.PORTION, f"{portions} side_order_of"),
        cues(Role.PORTION, "on_the_side as_a_side for_a_side on_side", follows=True),
        cues(Role.PART, "of_them of_those of_these of_which times"),
        cues(Role.REST, "the_other the_other_one the_others the_rest the_second the_second_one"),
        cues(Role.NO, "no nope nah"),
        cues(
            Role.NEGATION,
            """not never without don't doesn't didn't won't wouldn't can't cannot shouldn't hold
            hold_on hold_off hold_off_on avoid skip omit exclude excluding minus except sans hate
            dislike leave_off leave_out none_of neither zero nix lose allergic_to
            free_of don't_think_i no_need_for no_more""",
        ),
        cues(Role.NEGATION, "left_off left_out free", follows=True),
        cues(
            Role.AMOUNT,
            """extra more additional double triple lots_of a_lot_of lot_of plenty_of loads_of
            tons_of heavy heavy_on a_little_extra a_bit_more a_little_more a_bunch_of""",
            "extra",
        ),
        cues(
            Role.AMOUNT,
            """light lite light_on easy easy_on less a_little a_bit a_bit_of a_little_bit
            a_little_bit_of little_bit_of a_tiny_bit_of a_touch_of a_splash_of a_dash_of a_hint_of
            a_pinch_of a_drop_of a_drizzle_of a_sprinkle_of a_few not_much not_many not_too_much
            not_too_many not_a_lot_of a_small_amount_of""",
            "light",
        ),
        cues(Role.CORRECTION, "sorry i_mean wait actually oops whoops rather or_rather correction"),
        cues(
            Role.RETRACTION,
            """scratch_that strike_that cancel_that forget_that forget_it never_mind
            changed_my_mind""",
        ),
        cues(
            Role.REMOVE,
            """remove cancel delete drop scratch forget forget_about ditch take_off
            take_back take_out_the get_rid_of no_longer didn't_order didn't_ask_for""",
        ),
        cues(Role.FILLER, "any_more anymore after_all"),
        cues(
            Role.CHANGE,
            """change switch swap replace exchange upgrade upsize make_that make_it
            make_them make_those make_this make_mine i_meant i_said
            should_be should_have_been on_second_thought""",
        ),
        cues(Role.MAKE, "make"),
        cues(Role.CHANGE, "instead", follows=True),
        cues(Role.INSTEAD_OF, "instead_of in_place_of rather_than"),
        cues(
            Role.ASK,
            """do_you do_you_guys do_y'all does_the does_it does_that have_you have_you_got you_got
            got_any you_have_any is_there are_there is_the are_the how_much how_many how_big what
            what's which_of where when price_of cost_of tell_me_about if_you_have whether
            do_they""",
        ),
        cues(Role.ASK, "available in_stock", follows=True),
        cues(Role.FILLER, "sell serve carry offer cost costs kind kinds types sizes tell know got"),
        {" ".join(spelt(n)): Cue(Role.COUNT, n) for n in range(1, _MOST_COUNT + 1)},
        {" ".join([*spelt(n), "more"]): Cue(Role.COUNT, n) for n in range(1, 13)},
        cues(Role.FILLER, "one_topping two_topping three_topping"),
        cues(Role.FILLER, "what_a what_the"),
        cues(Role.PRONOUN, "ones"),
        *(cues(Role.COUNT, phrases, count) for count, phrases in _NAMED_COUNTS.items()),
    ]
    return {phrase: cue for table in tables for phrase, cue in table.items()}


def _key(word: str) -> str:
    """Accents go with the punctuation, since "cafe" and "café" are one word."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", word.lower()))


def _inflections(word: str, is_last: bool) -> Iterator[str]:
    """Plural for singular and the reverse; "ice" for "iced" and the reverse, before a noun."""
    if len(word) < 3:
        return
    if _is_plural(word):
        yield word[:-1]
        yield re.sub("ies$", "y", re.sub("(?<=[sxzho])es$", "", word))
    else:
        yield _plural(word)
    if not is_last or word.startswith("size"):
        yield word[:-1] if word.endswith("ed") else f"{word}d" if word.endswith("e") else word


def _is_plural(word: str) -> bool:
    return word.endswith("s") and not word.endswith(("ss", "us"))


def _plural(word: str) -> str:
    if re.search("(s|x|z|ch|sh|tato|mato)$", word):
        return f"{word}es"
    return re.sub("(?<=[^aeiou])y$", "ie", word) + "s"


def _plurals(words: Words) -> Iterator[Words]:
    """The noun is the last word, or the one before "of"."""
    at = words.index("of") - 1 if "of" in words[1:] else len(words) - 1
    if words[at].isalpha() and len(words[at]) > 1 and not _is_plural(words[at]):
        yield (*words[:at], _plural(words[at]), *words[at + 1 :])


def _singulars(words: Words) -> Iterator[Words]:
    if _is_plural(words[-1]):
        yield from ((*words[:-1], word) for word in _inflections(words[-1], is_last=True))


REQUEST_WORDS = RequestWords(
    cues=_cues,
    key=_key,
    sample_forms={"order": "one {}", "marked": "{1} {0}", "with": "with {}", "without": "no {}"},
    inflections=_inflections,
    plurals=_plurals,
    singulars=_singulars,
    is_plural=_is_plural,
    may_be_noun=lambda word: not re.search("...(?<!l)ly$|...(?<!e)ed$", word),
    other_readings=other_readings,
    accents=(without_r, with_intrusive_r, without_final_stop),
    small_words=("a", "an", "and", "n", "of", "the", "with", "in", "on", "de", "la", "al"),
    opaque_compounds=(
        *("root beer", "ginger beer", "ginger ale", "hot dog", "corn dog", "ice cream"),
        *("sour cream", "peanut butter", "sweet potato", "cream cheese", "french toast"),
        *("hot chocolate", "doctor pepper", "egg roll", "spring roll", "cotton candy"),
    ),
    general_words=("soda", "pop", "combo", "fruit", "vegetable", "vegetables", "medicine", "diet"),
    after_links=frozenset(_AFTER_LINKS.split()),
    everything=("everything", "anything", "toppings", "works"),
    marker_synonyms=(("to", "towards", "into", "going to"), ("from", "out of", "leaving")),
)
