"""The tables of what is recognised rightly."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarking import changing_noise, forms, long_list, peer, wake
from benchmarking.tables import Table, percent
from benchmarking.task import items_right, rows_of
from streamasr.evaluation.pitch import pitch_errors
from streamasr.frontend.pitch import TRACKERS
from streamasr.manifest import read_manifests

NOISES = {
    "coffee shop": "noise/noice-coffee-shop-0.flac",
    "office": "noise/noice-office-0.flac",
    "city": "noise/blanket-city.flac",
    "football crowd": "noise/ambie-football.flac",
    "conversation": "noise/noice-quiet-conversation-0.flac",
}
ROOMS = {
    "tall lobby": "rooms/conner-tall-coffee-shop-lobby.flac",
    "living room": "rooms/conner-arroyo-house-living-room-close-a.flac",
}
ORDERS, COMMANDS, CATALOG = "orders/grammar.jsgf", "commands/grammar.jsgf", "orders/catalog.json"
MENUS = ("burger", "burrito", "pizza")
SENSITIVITIES = (0.1, 0.25, 0.5, 0.7, 0.9)
BANK_EVERY = 5  # orders; `paper` is slow
GROUP_SIZE, LONGEST_SENTENCE = 200, 10
PATIENT_WAIT, SHORTEST_WORD = 1.5, 0.15  # seconds


def _list_of(runs, name, rows):
    return runs.written(name, "\n".join(sorted({row.text.lower() for row in rows})))


def accuracy(runs):
    digits = _list_of(runs, "digits.txt", rows_of(runs.file("en-fsdd/manifest.tsv")))
    said = {
        "Orders, clean": runs.orders(),
        **{f"Orders, kitchen at {snr} dB": runs.orders(snr) for snr in (24, 18, 12, 6)},
        **{
            f"Orders, {name} at 12 dB": runs.orders(12, noise=path) for name, path in NOISES.items()
        },
        **{f"Orders, in a {name}": runs.orders(room=path) for name, path in ROOMS.items()},
        "Orders from the menu alone, clean": runs.orders(grammar=CATALOG),
        "Orders from the menu alone, kitchen at 12 dB": runs.orders(12, CATALOG),
        "Commands, clean": runs.conditions("commands", COMMANDS),
        "Commands, kitchen at 12 dB": runs.conditions("commands", COMMANDS, 12),
        "Digits": runs.conditions("en-fsdd", digits),
    }
    rows = [(name, each, "{right} ({wrong})") for name, each in said.items()]
    rows += [
        ("Bystanders: % accepted", runs.conditions("sentences", ORDERS), "{accepted}"),
        ("Near-misses: % accepted", runs.conditions("near-misses", COMMANDS), "{accepted}"),
        ("Dictation: WER, %", runs.conditions("sentences"), "{word_errors:.1f}"),
    ]

    def cell(conditions, form, system):
        has_catalog = conditions.grammar == runs.file(CATALOG)
        return (
            ""
            if has_catalog and system == peer.NAME
            else form.format(**runs.score(conditions, system))
        )

    headings = [name if name == peer.NAME else f"`{name}`" for name in runs.systems]
    cells = [[name, *(cell(*row, system) for system in runs.systems)] for name, *row in rows]
    return Table(["% right (% wrong)", *headings], cells)


def _typed(conditions):
    rows = rows_of(conditions.manifest)[:: conditions.every]
    line = [sys.executable, "-m", "streamasr", "parse", "--json", "--grammar", conditions.grammar]
    parsed = subprocess.run(
        line, input="\n".join(row.text for row in rows), stdout=subprocess.PIPE, text=True
    )
    found = [json.loads(each)["items"] or [] for each in parsed.stdout.splitlines()]
    right = sum(items_right(rows, found))
    return f"{percent(right, len(rows))} ({percent(sum(map(bool, found)) - right, len(rows))})"


def menus(runs):
    rows = []
    for name in MENUS:
        orders = runs.conditions(f"menus/{name}", catalog := f"menus/{name}/catalog.json")
        talk = runs.score(runs.conditions("sentences", catalog))["accepted"]
        count = len(rows_of(orders.manifest))
        rows.append([name.title(), count, _typed(orders), runs.right_and_wrong(orders), talk])
    columns = [
        "Orders",
        "Typed: % right (% wrong)",
        "In synthetic voices",
        "Bystanders: % accepted",
    ]
    return Table(["Menu", *columns], rows)


def rejection(runs):
    sets = {
        "Commands: % right": (runs.conditions("commands", COMMANDS), "right"),
        "Commands: % wrong": (runs.conditions("commands", COMMANDS), "wrong"),
        "Near-misses: % accepted": (runs.conditions("near-misses", COMMANDS), "accepted"),
    }
    configs = [runs.written(f"{level}.toml", f"sensitivity = {level}") for level in SENSITIVITIES]
    rows = [
        [name, *(runs.score(conditions, config)[figure] for config in configs)]
        for name, (conditions, figure) in sets.items()
    ]
    return Table(["`sensitivity`", *SENSITIVITIES], rows)


def endpointing(runs):
    def fixed(seconds):
        return runs.written(f"wait-{seconds}.toml", f"[endpoint]\nextendable = {seconds}")

    orders, rows = runs.orders(18), []
    patient = runs.finals(orders, fixed(PATIENT_WAIT))
    for name, config in {
        "Estimated, as by default": "default",
        "Fixed at 0.7 s": fixed(0.7),
    }.items():
        pairs = zip(runs.finals(orders, config), patient, strict=True)
        cut = sum(a[0]["end"] < b[0]["end"] - SHORTEST_WORD for a, b in pairs if a and b)
        rows.append([name, cut, runs.right_and_wrong(orders, config)])
    return Table(["The wait, in a kitchen at 18 dB", "Orders cut short", "% right (% wrong)"], rows)


def learners(runs):
    random, groups = np.random.default_rng(0), {}
    for name, corpus in (("Native adults", "en-librispeech"), ("Learners", "en-speechocean")):
        rows = rows_of(runs.file(f"{corpus}/manifest.tsv"))
        rows = [row for row in rows if len(row.text.split()) <= LONGEST_SENTENCE]
        groups[name] = [rows[k] for k in random.permutation(len(rows))[:GROUP_SIZE]]
    grammar = _list_of(runs, "sentences.txt", [row for rows in groups.values() for row in rows])
    table = []
    for name, rows in groups.items():
        lines = "".join(f"{row.audio}\t{row.text}\n" for row in rows)
        manifest = runs.written(f"{name}.tsv", f"audio\ttext\n{lines}")
        conditions = replace(runs.conditions("sentences", grammar), manifest=manifest)
        speakers = len({row.columns["speaker"] for row in rows})
        table.append([name, speakers, runs.right_and_wrong(conditions)])
    return Table(["Sentences by", "Speakers", "% right (% wrong)"], table)


def _hyperarticulated(runs):
    rows, folder = (
        rows_of(runs.file("orders/manifest.tsv"))[::BANK_EVERY],
        runs.work / "hyperarticulated",
    )
    if not (manifest := folder / "manifest.tsv").exists():
        script = Path(__file__).parents[2] / "data" / "spell-out"
        options = ["--grammar", runs.file(ORDERS), "--out", folder]
        subprocess.run([sys.executable, script, *(row.audio for row in rows), *options], check=True)
        made = [row for row in rows if (folder / f"{row.audio.stem}.flac").exists()]
        lines = "".join(f"{row.audio.stem}.flac\t{row.columns['slots']}\n" for row in made)
        manifest.write_text(f"audio\tslots\n{lines}", "utf-8")
    return replace(runs.orders(), manifest=manifest)


def bank(runs):
    def alone(decoder):
        return runs.written(f"{decoder.split('/')[0]}.toml", f'[bank]\ndecoders = ["{decoder}"]')

    systems = {
        "One decoder on the network": alone("learned"),
        "`default`": "default",
        "One clean MFCC decoder": alone("mfcc/clean"),
        "`paper`": "paper",
    }
    fewer = {"every": BANK_EVERY * runs.every}
    sets = {
        "Clean": replace(runs.orders(), **fewer),
        "Kitchen at 6 dB": replace(runs.orders(6), **fewer),
        "Conversation at 12 dB": replace(runs.orders(12, noise=NOISES["conversation"]), **fewer),
        "Hyperarticulated (simulated)": _hyperarticulated(runs),
    }
    rows = [
        [name, *(runs.right_and_wrong(conditions, config) for conditions in sets.values())]
        for name, config in systems.items()
    ]
    return Table(["% right (% wrong)", *sets], rows)


def noise_adaptation(runs):
    noises = [runs.file(path) for path in (*NOISES.values(), "orders/kitchen.flac")]
    line = [runs.file("orders/manifest.tsv"), "--grammar", runs.file(ORDERS), "--noises", *noises]
    args = changing_noise.parse_arguments([*map(str, line), "--every", str(2 * runs.every)], None)
    rows = [
        [f'`"{name}"`', count, errors] for name, errors, count, _ in changing_noise.measure(args)
    ]
    return Table(["`bank.noise_adaptation`", "Orders", "Wrong or rejected"], rows)


def f0(runs):
    rows = read_manifests([runs.file("f0-fda/manifest.tsv")], ())[:: runs.every]
    found = {tracker: pitch_errors(rows, tracker, 0.015) for tracker in TRACKERS}
    cells = [
        [f"`{name}`", *(f"{x:.1f}" for x in (each["gross_errors"], each["voicing_errors"]))]
        for name, each in found.items()
    ]
    return Table(["Tracker", "Gross errors (over 20%), %", "Voicing errors, %"], cells)


def long_lists(runs):
    lists = {
        "Speech Commands": ("en-speech-commands", "en.txt", []),
        "Tofugu": ("ja-tofugu", "ja.txt", ["--language", "ja", "--column", "reading"]),
    }
    rows = []
    for name, (corpus, names, options) in lists.items():
        files = [str(runs.file(path)) for path in (f"{corpus}/manifest.tsv", f"names/{names}")]
        size = ["--words", str(max(2, 500 // runs.every))]
        columns, (row,) = long_list.measure(long_list.parse_arguments([*files, *options, *size]))
        rows.append([name, *row])
    return Table(["Corpus", *columns], rows)


def wake_phrases(runs):
    line = [runs.file("en-librispeech/manifest.tsv"), "--noise", runs.file("orders/kitchen.flac")]
    line += ["--recorded", runs.file("en-precise/manifest.tsv"), "--every", runs.every]
    line += [f"--phrase={phrase}" for phrase in ("hey chatterbox", "athena", "computer")]
    return wake.measure(wake.parse_arguments(list(map(str, line))))


TABLES = {
    "accuracy": accuracy,
    "menus": menus,
    "forms": lambda runs: forms.measure(runs.file("evi/dialogues.en.tsv"), 2 * runs.every),
    "long-lists": long_lists,
    "wake": wake_phrases,
    "learners": learners,
    "rejection": rejection,
    "endpointing": endpointing,
    "bank": bank,
    "noise-adaptation": noise_adaptation,
    "f0": f0,
}
