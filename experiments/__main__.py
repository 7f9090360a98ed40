"""Run the study that a config describes, and write its tables and figures."""

import argparse
import importlib
import tomllib
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace

from experiments.report import Report


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    parser.add_argument("config", type=Path, help="a file in configs/")
    parser.add_argument(
        "--tiny", action="store_true", help="apply the config's [tiny] table, as the tests do"
    )
    parser.add_argument("-o", "--output", type=Path, help="(default: results/ and the config's name)")
    options = parser.parse_args(arguments)
    try:
        config = tomllib.loads(options.config.read_text())
    except (OSError, tomllib.TOMLDecodeError) as error:
        parser.error(f"cannot read {options.config}: {error}")
    tiny = config.pop("tiny", {})
    study = importlib.import_module(f"experiments.{config.pop('study')}")
    report = Report(options.output or Path("results", options.config.stem))
    study.run(SimpleNamespace(**config | (tiny if options.tiny else {})), report)


if __name__ == "__main__":
    main()
