"""The English words that do, and do not, change what a request means."""

from streamasr.language.word_classes import WordClass, WordClasses

_CARRIERS = """i i'd i'll i'm we we'd we'll me us my it it's that that's this is be will would could
    can may let let's get give have make want need take try grab bring order going gonna wanna love
    think guess see go do a an the some of to for and also too with you there good very much"""

WORD_CLASSES = WordClasses.of(
    {
        WordClass.HESITATION: "um uh er erm ah hmm mm",
        WordClass.POLITENESS: """please thanks thank hi hello hey morning afternoon evening excuse
            kindly cheers sir ma'am""",
        WordClass.HARMLESS: f"oh well so like just now then {_CARRIERS}",
        WordClass.AFFIRMATION: "yes yeah yep yup okay sure right alright correct exactly",
        WordClass.APOLOGY: "sorry",
        WordClass.NEGATION: """no not nope never none nothing neither nor without except minus hold
            skip don't doesn't didn't can't cannot couldn't won't wouldn't shouldn't isn't aren't
            wasn't weren't haven't hasn't hadn't mustn't ain't""",
        WordClass.CORRECTION: """wait actually instead rather mean meant scratch cancel remove
            delete forget change wrong undo""",
        WordClass.NUMBER: """zero one two three four five six seven eight nine ten eleven twelve
            thirteen fourteen fifteen sixteen seventeen eighteen nineteen twenty thirty forty fifty
            sixty seventy eighty ninety hundred thousand million dozen half couple double triple""",
    },
    digit_names="oh",
)
