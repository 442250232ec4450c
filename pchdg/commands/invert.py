"""`pchdg invert CASE`."""

from argparse import Namespace

from pchdg.commands.job import begin, output_directory
from pchdg.studies.inversion import invert
from pchdg.studies.products import SPEED


def main(arguments: Namespace) -> int:
    case, comm, report = begin(arguments)
    directory = output_directory(arguments, case)
    invert(case, comm, directory, report, arguments.resume)
    report.note(f"results are in {directory}; the model is {directory / SPEED}")
    return 0
