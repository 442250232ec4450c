"""`pchdg compare CASE`."""

from argparse import Namespace

from pchdg.commands.arguments import COMPARED
from pchdg.commands.job import begin, output_directory
from pchdg.errors import InputError
from pchdg.output.comparison import NAMES, comparison_names, markdown_table, write_comparison
from pchdg.output.folder import claim_folder
from pchdg.output.painting import expect_pictures
from pchdg.pipeline.comparison import Comparison, variants
from pchdg.pipeline.run import prepare, started
from pchdg.runtime.parallel import on_root


def main(arguments: Namespace) -> int:
    case, comm, report = begin(arguments)
    typed = {key: getattr(arguments, name) or default for key, (name, default) in COMPARED.items()}
    solvers = variants(case, {key: text.split(",") for key, text in typed.items() if text})
    if arguments.every < 1:
        raise InputError("--every must be at least 1.")
    directory = output_directory(arguments, case, "-compare")
    pictures = case.output.pictures
    with (
        started(case, comm, report) as (comm, inputs),
        claim_folder(comm, directory, comparison_names(pictures), inputs, report) as folder,
    ):
        expect_pictures(case, comm)
        comparison = Comparison(*prepare(case, inputs, comm, report), arguments.every, report)
        trials = []
        for solver in solvers:
            trials.append(comparison.trial(solver))
            row = trials[-1].row
            report.note(
                f"{', '.join(trials[-1].way.values())}: {row['iterations']} iterations, residual "
                f"{row['residual']}"
            )
        on_root(comm, lambda: write_comparison(folder.staged, trials, pictures, report))
        on_root(comm, lambda: folder.commit(NAMES))
    report.note(
        f"the comparison is in {directory}\n{markdown_table([trial.row for trial in trials])}"
    )
    return 0
