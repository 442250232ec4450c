"""The schema of traces in time."""

from pydantic import Field, model_validator

from pchdg.case import limits
from pchdg.case.data import DataFile
from pchdg.case.values import Number, Positive, Section


class Wavelet(DataFile):
    """The sources' f(t): `ricker`, or a `file` of samples, with or without their times."""

    ricker: Positive | None = Field(default=None, description="Its peak frequency, in Hz.")
    delay: Number | None = Field(
        default=None,
        description="The time of a Ricker peak, by default 1.5/`ricker`; or a shift of a file.",
    )
    step: Positive | None = Field(
        default=None, description="Between the samples of a file that has no column of times."
    )

    @model_validator(mode="after")
    def _one_form(self) -> "Wavelet":
        self._exactly_one("ricker", "file")
        if self.ricker and self.step:
            raise ValueError("step applies only to a file; remove it")
        return self


class Time(Section):
    """Traces at t = 0, `step`, … up to `duration`: see [Traces](traces.md)."""

    duration: Positive = Field(description="In seconds.")
    step: Positive = Field(description="Between two samples. It does not change the cost.")
    wavelet: Wavelet = Field(description="It multiplies every source, shot and boundary value.")

    @model_validator(mode="after")
    def _bounded(self) -> "Time":
        if self.step > self.duration:
            raise ValueError("step must not be above duration; give both in seconds")
        if self.duration / self.step >= limits.SAMPLES:
            raise ValueError(f"at most {limits.SAMPLES:,} samples; take a larger step")
        return self

    @property
    def samples(self) -> int:
        return int(self.duration / self.step * (1 + 1e-12) + 1e-9) + 1
