"""The schema of an impedance: an expression, or a table against frequency."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, Tag, model_validator

from pchdg.case.data import DataFile, check_download
from pchdg.case.values import InSpaceAndOmega, Positive, Section, Text, choice, plain_or


def _convention(value: Any) -> str:
    text = re.sub(r"[\s*(){}^]", "", str(value).lower().replace("\N{MINUS SIGN}", "-"))
    if not (found := re.fullmatch(r"(?:exp|e)?([-+]?)[ij](?:w|ω|omega)t", text)):
        raise ValueError(f'\'{value}\' is not a time convention; write "+jwt" or "-iwt"')
    return "-iwt" if found[1] == "-" else "+jwt"


class ImpedanceTable(Section):
    """Columns of frequency, real and imaginary part. See [Media](media.md#impedance-tables)."""

    table: Text = Field(description="The file: beside the case, or by name in `PCHDG_DATA`.")
    convention: Annotated[Literal["+jwt", "-iwt"], BeforeValidator(_convention)] | None = Field(
        default=None,
        description="The table's time dependence. Most instruments use `+jwt`. By default `-iwt`, "
        "with a warning.",
    )
    scale: Positive | None = Field(
        default=None, description="Multiplies the values: ρc, for a normalised impedance."
    )
    decimal: Annotated[Literal["point", "comma"], choice("point", "comma")] | None = Field(
        default=None, description="The file's decimal mark, where its numbers leave that open."
    )
    url: Text | None = Field(default=None, description="Where to download it if it is not found.")
    sha256: Text | None = Field(default=None, description="The checksum that it must have.")

    @model_validator(mode="after")
    def _downloadable(self) -> "ImpedanceTable":
        check_download(self.table, self.url, self.sha256)
        return self

    @property
    def source(self) -> DataFile:
        return DataFile(file=self.table, url=self.url, sha256=self.sha256)


Impedance = Annotated[
    Annotated[InSpaceAndOmega, Tag("<plain>")] | Annotated[ImpedanceTable, Tag("<mapping>")],
    plain_or(ImpedanceTable),
]
