"""Fuzzes the importer's readers with atheris: python -m tooling.fuzz_importer FOLDER [SECONDS]

It needs the extra `fuzz`. FOLDER keeps the corpus, and each input that ends in anything but a DuckcopError.
A crash, a hang of 20 seconds, or 2 GB of memory stops the run.
"""

import sys
import traceback
from pathlib import Path

import atheris


def main() -> None:
    folder, seconds = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 600
    with atheris.instrument_imports(include=["duckcop.importer"]):
        import duckcop.importer.books.positions
        import duckcop.importer.importing
        import duckcop.importer.reading.frames
        import duckcop.importer.reading.workbooks  # noqa: F401
    from tests.importer import fuzzing

    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(fuzzing.seeds()):
        (corpus / f"seed{number}").write_bytes(seed)
    con = fuzzing.connection()

    def try_input(data: bytes) -> None:
        try:
            fuzzing.try_input(con, folder, data)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            kept = folder / f"fault-{Path(place.filename).stem}-{place.lineno}"
            if not kept.exists():
                kept.write_bytes(data)
                traceback.print_exc()

    limits = [f"-max_total_time={seconds}", "-timeout=20", "-rss_limit_mb=2048", "-max_len=9000"]
    atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={folder}/", *limits], try_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
