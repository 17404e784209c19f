"""Fuzz the readers with atheris: ``make fuzz``. It takes libFuzzer's flags.

The first byte of an input chooses the file's name, since some formats are known by theirs. Each
distinct failure is kept in ``fuzz/findings``, whose files the tests read.
"""

import logging
import random
import re
import sys
import tempfile
import traceback
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["napari_ism"]):
    from napari_ism.errors import InputError
    from napari_ism.formats.files import read
    from napari_ism.formats.info import describe

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from files import EVERY, put

NAMES = list(EVERY)
NUMBER = re.compile(rb"-?\d[\d.]*(?:[eE][-+]?\d+)?")
EXTREME_TEXTS = (
    b"0 -1 1 2 0.5 nan inf -inf 1e308 -1e308 1e-320 1e18 99999999999999999999 999".split()
)
EXTREME_WORDS = [
    bytes.fromhex(word)
    for word in [
        "0000",
        "0001",
        "0002",
        "0200",
        "ffff",
        "7fff",
        "8000",
        "7fffffff",
        "80000000",
        "7f800001",
        "ffffffff",
    ]
]
FINDINGS = Path(__file__).with_name("findings")


def mutate(data: bytes, longest: int, seed: int) -> bytes:
    """Half the time, make a number or a header word extreme, which changed bytes seldom do."""
    chance = random.Random(seed)
    numbers = list(NUMBER.finditer(data, 1))
    if len(data) < 9 or chance.random() < 0.5:
        return atheris.Mutate(data, longest)
    if numbers and b"\0" not in data[1:]:
        start, end = chance.choice(numbers).span()
        return (data[:start] + chance.choice(EXTREME_TEXTS) + data[end:])[:longest]
    word = chance.choice(EXTREME_WORDS)
    start = 1 + 2 * chance.randrange(1600 * (len(data) > 3700), (len(data) - 1) // 2)
    return (data[:start] + word + data[start + len(word) :])[: len(data)]


def try_one(data: bytes) -> None:
    name = NAMES[data[0] % len(NAMES)] if data else NAMES[0]
    path = put(scratch, name, data[1:])
    try:
        with suppress(InputError):
            describe(path)
            read(path)
    except Exception as error:  # kept, so that one run finds many
        place = [
            at for at in traceback.extract_tb(error.__traceback__) if "napari_ism" in at.filename
        ][-1]
        finding = FINDINGS / f"{type(error).__name__}-{Path(place.filename).stem}-{place.name}"
        if not finding.exists():
            finding.mkdir(parents=True)
            put(finding, name, data[1:])
            traceback.print_exception(error, limit=-3)


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        (corpus := scratch / "corpus").mkdir()
        for number, name in enumerate(NAMES):
            (corpus / str(number)).write_bytes(bytes([number]) + put(scratch, name).read_bytes())
        atheris.Setup(
            [*sys.argv, "-timeout=10", "-max_len=12000", str(corpus)],
            try_one,
            custom_mutator=mutate,
        )
        atheris.Fuzz()
