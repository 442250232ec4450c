"""Physical groups, and finding the one that a case means."""

from collections.abc import Sequence
from dataclasses import dataclass

from pchdg.errors import InputError, suggestion
from pchdg.runtime.arrays import Array

_KINDS = ("points", "curves", "surfaces", "volumes")


@dataclass(frozen=True)
class Group:
    dimension: int
    number: int | None
    name: str
    members: Array
    """Depending on the stage: entities, elements' nodes, or numbers of cells or sides."""

    def __str__(self) -> str:
        if self.number is None:
            return f"'{self.name}'"
        return f"'{self.name}' ({self.number})" if self.name else str(self.number)


def find_groups(groups: Sequence[Group], dimension: int, wanted: str, key: str) -> list[Group]:
    """The groups of this dimension by name, else by number, else by name in any letter case."""
    fitting, wanted = [group for group in groups if group.dimension == dimension], wanted.strip()
    loose = [group for group in fitting if group.name.casefold() == wanted.casefold()]
    found = (
        [group for group in fitting if group.name == wanted]
        or [group for group in fitting if group.number is not None and str(group.number) == wanted]
        or (loose if len({group.name for group in loose}) == 1 else [])
    )
    if found:
        return found
    elsewhere = [group for group in groups if wanted in (group.name, str(group.number))]
    hint = suggestion(wanted, [group.name for group in fitting])
    if elsewhere:
        hint = f" '{wanted}' is a group of {_KINDS[elsewhere[0].dimension]}."
    existing = f"Its groups of {_KINDS[dimension]} are: {', '.join(map(str, fitting[:50]))}."
    if not fitting:
        existing = "It has none: use medium and boundaries.default, or add physical groups."
    raise InputError(
        f"the mesh has no group of {_KINDS[dimension]} '{wanted}'.{hint} {existing}", key
    )
