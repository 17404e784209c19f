"""Fuzz the readers with atheris: ``make fuzz``. It takes libFuzzer's flags.

The first byte of an input chooses the file's name, since some formats are known by theirs. Each
distinct failure is kept in ``fuzz/findings``, whose files the tests read.
"""

import logging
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
FINDINGS = Path(__file__).with_name("findings")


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
        atheris.Setup([*sys.argv, "-timeout=10", "-max_len=12000", str(corpus)], try_one)
        atheris.Fuzz()
