"""Race pchdg and its peers to a stated error. Run it with nothing else on the machine.

    make bench ARGS="--reuse-peers marmousi open-3d"

Results gather in results/bench: bench.md, bench.json and bench.png.
"""

import argparse
import time
import traceback
from functools import partial

import psutil

from benchmarks.processes import Bounds, Failed
from benchmarks.race.heat import Heat, Rules
from benchmarks.race.problems import WORK
from benchmarks.race.record import save, targets
from benchmarks.race.sections import SECTIONS
from benchmarks.race.verdicts import Row
from pchdg.errors import InputError


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.race",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add, free = parser.add_argument, 0.9 * psutil.virtual_memory().available / 2**30
    add("sections", nargs="*", help=f"by default all: {', '.join(SECTIONS)}")
    add("--rounds", type=int, default=3, help="of each contender's best setting (3)")
    add("--slow", type=float, default=20, help="a run of more seconds is not repeated (20)")
    add("--seconds", type=float, default=600, help="the bound on each run's time (600)")
    add("--gib", type=float, default=free, help="the bound on its memory (90%% of what is free)")
    add("--reuse-peers", action="store_true", help="take the peers' results from earlier runs")
    arguments = parser.parse_args(words)
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)}; choose from {', '.join(SECTIONS)}")
    if min(arguments.rounds, arguments.seconds, arguments.gib) <= 0:
        parser.error("--rounds, --seconds and --gib must be above 0")
    bounds, say = Bounds(arguments.seconds, arguments.gib), partial(print, flush=True)
    rules = Rules(
        WORK / "peers", bounds, arguments.rounds, arguments.slow, arguments.reuse_peers, say
    )
    WORK.mkdir(parents=True, exist_ok=True)
    began = time.strftime("%Y-%m-%d %H:%M:%S")
    for name in arguments.sections or SECTIONS:
        start, findings = time.monotonic(), run_section(name, rules)
        rows = save(WORK, name, began, findings)
        say(f"Section {name} took {time.monotonic() - start:.0f} s.\n")
    say(targets(rows))


def run_section(name: str, rules: Rules) -> list[Heat | Row]:
    """A section that stops keeps what it has found, and does not stop the others."""
    findings: list[Heat | Row] = []
    try:
        findings.extend(SECTIONS[name](rules))
    except Exception as error:
        if not isinstance(error, Failed | InputError):
            traceback.print_exc()
        findings.append(Row(f"Section {name}", f"stopped: {error}", "", None))
    return findings


if __name__ == "__main__":
    main()
