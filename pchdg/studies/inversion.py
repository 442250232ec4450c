"""`pchdg invert`, from a case and its observed data to a model."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf
from pathlib import Path

import numpy as np

from pchdg.case.inversion import Inversion
from pchdg.case.schema import Case, frequencies
from pchdg.errors import InputError
from pchdg.output.folder import claim_folder
from pchdg.output.lines import describe_model
from pchdg.output.painting import expect_pictures
from pchdg.output.summary import provenance
from pchdg.pipeline.planning import Demand
from pchdg.pipeline.run import prepare, started
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import Comm, on_root, value_range
from pchdg.runtime.report import Report
from pchdg.studies.descent import Descent
from pchdg.studies.grid import KEY
from pchdg.studies.journal import Journal, State
from pchdg.studies.media import Media
from pchdg.studies.misfit import Misfit
from pchdg.studies.observed import OBSERVED, Reader, find_observed
from pchdg.studies.products import SPEED, Products, product_names
from pchdg.studies.progress import Progress
from pchdg.studies.shooting import Shooting, check_survey, distances, survey_demand
from pchdg.studies.start import Start, starting_model
from pchdg.studies.updates import Updates

_ROOM = 0.87
"""A stage's mesh is made for this share of its first speed."""
_NEAREST, _SAME_PLACE = 0.25, 1e-3
"""In shortest wavelengths: the least offset by default, and the slack of the data's places."""
_TIGHTER = 0.1
"""Than a solve's tolerance, for the line search."""


def invert(case: Case, comm: Comm, directory: Path, report: Report, resume: bool = False) -> None:
    """Collective. A failure on rank 0 alone, as of its disk, needs the caller to end the job."""
    with started(case, comm, report) as (comm, inputs):
        if case.inversion is None:
            raise InputError("this key is missing; add it, with the observed data.", "inversion")
        if case.medium.speed is None:
            raise InputError("this key is missing; it is the starting model.", KEY)
        check_survey(case)
        inputs[OBSERVED] = on_root(comm, lambda: find_observed(case))
        with claim_folder(comm, directory, product_names(case, inputs), inputs, report) as folder:
            journal = Journal(folder.path, folder.run)
            resume = resume and on_root(comm, lambda: journal.earlier(case, inputs))
            if resume and on_root(comm, lambda: journal.finished and (directory / SPEED).exists()):
                report.note("this inversion has already finished")
                return
            state = on_root(comm, journal.state) if resume else None
            expect_pictures(case, comm)
            stages = case.inversion.stages or [(each,) for each in sorted(frequencies(case)[0])]
            finest = _at(case, max(stages, key=max), inf)  # so that one too large is refused now
            model, budget = prepare(finest, inputs, comm, report, _demand(case))
            budget.plans(model, model.solver)
            study = _Study.of(case, list(stages), model, journal, report)
            del model
            if resume:
                report.note("going on from the last saved iteration")
            else:
                on_root(comm, lambda: journal.begin_work(provenance(case, inputs), report))
            study.run(state or State(study.start.speed))


def _demand(case: Case) -> Demand:
    return survey_demand(case, lambda choices: _TIGHTER * choices.tolerance)


def _at(case: Case, hertz: tuple[float, ...], nearest: float) -> Case:
    staged = case.model_copy(update={"frequency": hertz, "omega": None})
    staged._nearest = nearest
    return staged


@dataclass(frozen=True)
class _Study:
    settings: Inversion
    stages: list[tuple[float, ...]]
    comm: Comm
    start: Start
    slowest: float
    observed: dict[float, Array]
    offsets: Array
    products: Products
    progress: Progress
    report: Report

    @classmethod
    def of(
        cls,
        case: Case,
        stages: list[tuple[float, ...]],
        model: Model,
        journal: Journal,
        report: Report,
    ) -> "_Study":
        """Everything that can be refused is refused here."""
        settings, comm = case.inversion, model.groups.world
        assert settings
        hertz = sorted({each for stage in stages for each in stage})
        slowest = float(f"{value_range(comm, model.medium.speed)[0]:.2g}")
        with model.groups.apart():
            start = starting_model(model, settings, slowest / hertz[-1], report)
        path, slack = model.inputs[OBSERVED].path, _SAME_PLACE * slowest / hertz[-1]
        reader = Reader(path, model, slack, slowest, report)
        data = on_root(comm, lambda: reader.read(hertz, frequencies(case)[0]))
        products = Products(case, model.inputs, journal, start, stages, model.mesh.frame, report)
        progress = Progress(stages, settings.iterations, model.mesh.total_cells, report)
        known = slowest, dict(zip(hertz, data, strict=True)), distances(model)
        study = cls(settings, stages, comm, start, *known, products, progress, report)
        for stage in stages:
            study._misfit(stage)
        live = ~np.isnan(data).all(axis=0)
        report.note(
            f"{path.name}: {live.sum():,} of {live.size:,} traces, taken to vary as "
            "exp(-i omega t), so that the transform is the integral of p(t) exp(+i omega t) dt"
        )
        for name, heard in (("shot", live.any(axis=1)), ("receiver", live.any(axis=0))):
            if len(silent := np.flatnonzero(~heard)):
                report.warn(
                    f"{path.name} has no data for {len(silent)} {name}(s), the first being "
                    f"{name} {silent[0]}. They are left out."
                )
        return study

    def run(self, state: State) -> None:
        journal, total = self.products.journal, self.settings.iterations
        while state.stage < len(self.stages):
            state, outgrown = self._descend(state)
            if outgrown and state.iteration < total:
                self.report.note("the speed has moved too far for this mesh")
            else:
                if state.iteration < total:
                    self.report.note(f"the misfit of stage {state.stage + 1} falls no further")
                state = replace(state, stage=state.stage + 1, iteration=0)
            on_root(self.comm, partial(journal.save_state, state))
        if not any(iteration for _, iteration, _ in state.rows):
            self.report.warn("no step lowered the misfit, so the result is the starting model.")
        with self.report.phase("output"):
            on_root(self.comm, lambda: self.products.finish(state))

    def _descend(self, state: State) -> tuple[State, bool]:
        hertz, start = self.stages[state.stage], self.start
        shooting, misfit = self._shooting(hertz, state.speed), self._misfit(hertz)
        model = shooting.media.model
        self.report.note(f"{self.progress.name(state.stage)}: {describe_model(model)}")
        if not state.rows:
            self._check_sign(misfit, shooting.data(state.speed))
        self.progress.begin(model.mesh.total_cells)

        def show(latest: State) -> None:
            with self.report.phase("output"):
                self.products.update(latest)
            self.progress.show(latest)

        points = np.vstack([s.coordinates for s in (model.sources, model.shots, model.receivers)])
        around = state.speed, start.grid, start.free, start.bounds, points, max(hertz)
        journal, total = self.products.journal, self.settings.iterations
        return Descent(shooting, misfit, journal, state, total, show).run(
            partial(Updates.around, *around)
        )

    def _shooting(self, hertz: tuple[float, ...], speed: Array) -> Shooting:
        """On a mesh for these frequencies, with room for the speed to fall."""
        start, case = self.start, _at(self.products.case, hertz, self._offsets(hertz)[0])
        design = np.where(start.free, np.maximum(_ROOM * speed, start.bounds[0]), speed)
        medium = case.medium.model_copy(update={"speed": start.grid.as_entry(design)})
        case = case.model_copy(update={"medium": medium})
        with self.report.phase("mesh"):  # its notes would describe `design` as the user's grid
            model, budget = prepare(
                case, self.products.inputs, self.comm, quiet := Report(), _demand(case)
            )
        for text in quiet.warnings:
            self.report.warn(text)
        with self.report.phase("setup"), model.groups.apart():
            media = Media(model, start.grid, design)
        return Shooting(media, budget, self.report)

    def _offsets(self, hertz: tuple[float, ...]) -> tuple[float, float]:
        return self.settings.offsets or (_NEAREST * self.slowest / max(hertz), inf)

    def _misfit(self, hertz: tuple[float, ...]) -> Misfit:
        """The weights undo geometric spreading, and make the misfit of zero data one."""
        observed, (low, high) = np.array([self.observed[f] for f in hertz]), self._offsets(hertz)
        offsets, estimate = self.offsets, self.settings.source == "estimate"
        spreading = np.where(np.isinf(offsets), 1, offsets) ** (len(self.start.grid.shape) - 1)
        weights = spreading * ((offsets >= low) & (offsets <= high)) * ~np.isnan(observed)
        for each, counts in zip(hertz, (weights > 0).sum(axis=2), strict=True):
            if not counts.any():
                raise InputError(
                    f"no data are left at {each:g} Hz with an offset from {low:.4g} to "
                    f"{high:.4g}. Check the data, and inversion.offsets.",
                    "inversion.offsets" if self.settings.offsets else OBSERVED,
                )
            if estimate and counts.max() == 1:
                raise InputError(
                    f"each shot has one trace at {each:g} Hz, which any estimated source fits. "
                    "Use source: known, or more receivers.",
                    "inversion.source",
                )
        power = np.nansum(weights * np.abs(observed) ** 2, axis=(1, 2), keepdims=True)
        return Misfit(observed, 2 * weights / (len(hertz) * power), estimate)

    def _check_sign(self, misfit: Misfit, data: Array) -> None:
        """Warn of the two ways in which data are commonly not what they are taken for."""
        fitted = replace(misfit, estimate=True)
        own, conjugate = fitted.of(data), fitted.of(data.conj())
        if 1 - conjugate > 2 * (1 - own):
            self.report.warn(
                "the observed data fit the starting model far better when conjugated. pchdg takes "
                "time as exp(-i omega t): conjugate what numpy.fft.fft gives."
            )
        elif misfit.of(data) > max(0.8, 4 * own):
            self.report.warn(
                "the observed data fit the starting model far better with an estimated source. "
                "Unless they are those of unit shots, use source: estimate."
            )
