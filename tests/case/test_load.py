import pytest

import pchdg
from pchdg.case.schema import as_data, frequencies

TEXT = """\
mesh: {box: {min: [0, 0], max: [1, 1]}, size: 1/4}
frequency: 2  # café
medium:
  speed: 1.5e3
boundaries: {no: Dirichlet, default: ABSORBING}
sources:
  - {point: [0.5, 0.5]}
solver: {tolerance: 1e-6, iteration: Fixed-Point, flux: Sym-2}
output: {fields: No}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, encoding="utf-8"):
        (tmp_path / "case.yaml").write_bytes(text.encode(encoding))
        return pchdg.load_case(tmp_path / "case.yaml", overrides)

    return load


def test_numbers_names_and_choices(load):
    case = load(TEXT)
    assert (case.solver.tolerance, case.solver.iteration, case.solver.flux) == (
        1e-6,
        "richardson",
        "sym2",
    )
    assert (case.mesh.size, case.medium.speed(), case.output.fields) == (0.25, 1500, False)
    assert case.boundaries["no"].type == "dirichlet"
    assert as_data(pchdg.Case(**as_data(case))) == as_data(case)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, end):
    text = TEXT.replace("no:", "côté:")
    assert as_data(load(text.replace("\n", end), encoding=encoding)) == as_data(load(text))


def test_aliases_and_merges(load):
    case = load(
        TEXT + "regions:\n  a: &rock {speed: 3, density: 2}\n  b: {<<: *rock, speed: 4}\n",
        "regions.a.density=5",
    )
    assert (case.regions["b"].speed(), case.regions["b"].density()) == (4, 2)


def test_overrides(load):
    case = load(
        TEXT, "omega=3*pi", "sources.0.point=[0.1, 0.2]", "boundaries.no.value=2", "solver.flux="
    )
    assert frequencies(case)[0] == (1.5,)
    assert (case.sources[0].point, case.boundaries["no"].value(), case.solver.flux) == (
        (0.1, 0.2),
        2,
        "sym0",
    )
    with pytest.raises(pchdg.InputError, match=r"--set solver\.flux=sim2.*Did you mean 'sym2'"):
        load(TEXT, "solver.flux=sim2")


def test_an_override_drops_no_name_of_the_users(load):
    case = load(
        TEXT,
        "mesh={file: a.geo, parameters: {points: 1, line: 2}}",
        "mesh.parameters.line=3",
        "ports={box: 1, line: 0}",
        "ports.line=2",
    )
    assert case.mesh.parameters == {"points": 1, "line": 3}
    assert list(case.ports) == ["box", "line"]


def test_an_override_turns_an_impedance_into_a_table(load):
    changes = "boundaries.no={type: impedance, impedance: 4}", "boundaries.no.impedance.table=z.csv"
    assert load(TEXT, *changes).boundaries["no"].impedance.table == "z.csv"


def test_a_range_includes_its_stop(load):
    assert frequencies(load(TEXT, "frequency={start: 0.1, stop: 0.3, step: 0.1}"))[0] == (
        0.1,
        0.2,
        0.3,
    )


BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12)
)
REFUSALS = {
    "unknown key": (
        TEXT.replace("speed", "sped"),
        "line 4: medium.sped: unknown key. Did you mean 'speed'",
    ),
    "duplicate key": (
        TEXT + "frequency: 3\n",
        "line 10: duplicate key 'frequency', first on line 2",
    ),
    "tab": (TEXT.replace("  speed", "\tspeed"), "line 4.*tabs"),
    "decimal comma": (TEXT.replace("1.5e3", "1500,5"), "line 4.*comma"),
    "unit": (TEXT.replace("1.5e3", "1500 m/s"), "line 4.*no units"),
    "negative": (TEXT.replace("1.5e3", "-1"), "line 4.*greater than zero"),
    "infinite": (TEXT.replace("1.5e3", "1/0"), "line 4.*finite"),
    "time in a medium": (TEXT.replace("1.5e3", "t"), "line 4.*'t' is unknown"),
    "both frequencies": (TEXT + "omega: 1\n", "exactly one of frequency, omega"),
    "missing": (TEXT.split("\n", 1)[1], "mesh: this key is missing"),
    "empty": ("", "not a case"),
    "binary": ("\0\1\2\3\0\0", "not a text file"),
    "two documents": (TEXT + "---\norder: 2\n", "second document"),
    "tag": (TEXT + "order: !!python/object/apply:os.getpid []\n", "line 10.*tag"),
    "order": (TEXT + "order: 50\n", "line 10: order.*10"),
    "fraction": (TEXT + "order: 2.5\n", "whole number"),
    "size": (TEXT + "#" * (3 << 20), "limit of 2 MiB"),
    "nesting": ("a: " + "[" * 100 + "]" * 100, "limit of 20 levels"),
    "aliases": (BOMB, "limit of 200 aliases"),
    "cycle": ("a: &a [*a]", "no finished &a"),
    "frequencies": (
        TEXT.replace("y: 2", "y: {start: 1, stop: 1e9, step: 1}"),
        "at most 10000 frequencies",
    ),
    "points": (
        TEXT + "receivers: {line: {from: [0, 0], to: [1, 1], count: 1e9}}",
        "count.*1000000",
    ),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals_name_the_file_and_the_cause(load, name):
    text, message = REFUSALS[name]
    with pytest.raises(pchdg.InputError, match=f"case.yaml.*{message}"):
        load(text)
