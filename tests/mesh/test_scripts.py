"""A script writes nothing, depends on the case alone, and ends."""

import numpy as np
import pytest

from pchdg import InputError
from pchdg.readers.geo import geometry_files
from pchdg.runtime.report import Report
from tests.mesh.writers import raw_mesh

PLATE = 'SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, w, 1};\n'


def width(folder, script, report=None, **mesh):
    (folder / "a.geo").write_text(script + "\n" + PLATE)
    return np.ptp(raw_mesh(folder / "a.geo", report, mesh).nodes[:, 0])


@pytest.mark.parametrize(
    "statement",
    [
        'Save "{}/kept.txt";',
        "Save StrCat('{}/', \"new.geo_unrolled\");",
        'Print "{}/new.geo_unrolled";',
        'Printf("a; %g", 1) > "{}/kept.txt";',
        'Printf("a")\n >> "{}/kept.txt";',
        'CreateDir "{}/new";',
        'DeleteFile "{}/kept.txt";',
        'General.LogFileName = "{}/kept.txt";',
        'View "v" {{ SP(0, 0, 0){{1}}; }}; Save View[0] "{}/new.pos";',
        "Sleep 1000; Sleep(1000);",
        "Save = 1; Sleep = Save + 1; Print.JpegQuality = 50; // SystemCall 'x'",
    ],
)
def test_nothing_is_written(statement, tmp_path):
    (tmp_path / "kept.txt").write_text("kept")
    (tmp_path / "b.inc").write_text(statement.format(tmp_path))
    assert width(tmp_path, 'Point(9) = {0, 0, 0}; Include "b.inc"; w = 2;') == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.geo", "b.inc", "kept.txt"]
    assert (tmp_path / "kept.txt").read_text() == "kept"


@pytest.mark.parametrize(
    "script",
    [
        'Include "sub/part2.txt";',
        "Merge 'sub/../sub/part2.txt';",
        'Include "{}/sub/part2.txt";',
        'Include StrCat(CurrentDir, "sub/",\n "part2.txt");',
        'For i In {{2:2}}\nInclude Sprintf("sub/part%g.txt", i);\nEndFor',
        'DefineConstant[n = {{"sub/part", Name "n"}}]; n = StrCat(n, "2.txt"); Include n;',
        'Include StrChoice(1, "sub/part2.txt", "missing");',
        'Include StrCat(DirName(General.FileName), StrReplace("sub/partX.txt", "X", "2"));',
        'If (FileExists("sub/part2.txt"))\nInclude AbsolutePath("sub/part2.txt");\nEndIf',
    ],
)
def test_includes_are_found_and_screened(script, tmp_path):
    (tmp_path / "sub").mkdir()
    files = [tmp_path / name for name in ("sub/part2.txt", "sub/deep", "w.dat")]
    for file, text in zip(
        files, ['Include "deep";', 'v() = ListFromFile("../w.dat"); w = v(0);', "3"], strict=True
    ):
        file.write_text(text)
    assert width(tmp_path, script.format(tmp_path)) == 3
    assert set(geometry_files(tmp_path / "a.geo")[1:]) == set(files)
    files[1].write_text('\nSystemCall "true";')
    with pytest.raises(InputError, match="deep, line 2: SystemCall would run a command"):
        width(tmp_path, script.format(tmp_path))


@pytest.mark.parametrize(
    ("script", "phrase"),
    [
        ('w = StrLen(GetEnv("HOME"));', "GetEnv would make the mesh depend"),
        ("Field[1] = ExternalProcess;", "would run a command"),
        ('S2N["Sleep"] 1;', "computes the name of a command"),
        ('i = 1; Include StrSub("xa.geo", i);', "cannot be told"),
        ('Printf("w = 1;") > "w.geo"; Include "w.geo";', "a file that the script writes"),
        ('\nInclude "missing.geo";', "'{}/missing.geo'"),
        ('Include "a.geo";', "gmsh failed on a.geo"),
        ("For i In {0:1}\ni = 0;\nEndFor", "does not end"),
        ("For i In {0:1e18}\nEndFor", "does not end"),
        ("Macro M\nCall M;\nReturn\nCall M;", "gmsh failed on a.geo"),
        ('General.AbortOnError = 0;\nSave\n"x.msh";\nw = ;', "'{}/a.geo', line 4"),
    ],
)
def test_refusals(script, phrase, tmp_path, monkeypatch):
    monkeypatch.setenv("PCHDG_PATIENCE", "0.2")
    with pytest.raises(InputError) as caught:
        width(tmp_path, script)
    assert phrase.format(tmp_path) in str(caught.value)


def test_loops_and_macros_run(tmp_path):
    script = "w = 0;\nMacro M\nw += 1;\nReturn\nFor i In {1:2}\nIf (i > 0)\nFor j In {1:3}\n"
    assert width(tmp_path, script + "Call M;\nEndFor\nElse\nCall M;\nEndIf\nEndFor") == 6


def test_prompts_clocks_and_chance_give_the_same_each_time(tmp_path):
    script, report = 'w = GetValue("width?", 2) + Cpu + StrLen(Today) + Rand(0.5);', Report()
    assert 2 <= width(tmp_path, script, report) == width(tmp_path, script) <= 2.5
    assert len(report.warnings) == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(encoding, tmp_path):
    text = "w = 1; // größe\n" + PLATE + 'Physical Surface("côté") = {1};'
    (tmp_path / "a.geo").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert raw_mesh(tmp_path / "a.geo").groups[0].name == "côté"


def test_sizes_from_a_file_beside_the_script(tmp_path):
    (tmp_path / "h.txt").write_text("-1 -1 -1\n3 3 3\n2 2 2\n" + "0.05 " * 8)
    field = 'Field[1] = Structured; Field[1].FileName = "h.txt"; Field[1].TextFormat = 1;'
    (tmp_path / "a.geo").write_text(f"w = 1; {PLATE} {field} Background Field = 1;")
    assert len(raw_mesh(tmp_path / "a.geo").cells) > 800


def test_options_beside_a_mesh_are_not_run(tmp_path):
    width(tmp_path, "w = 1;")
    cells = len(raw_mesh(tmp_path / "a.geo", save=tmp_path / "a.msh").cells)
    (tmp_path / "a.msh.opt").write_text("RefineMesh;\n")
    assert len(raw_mesh(tmp_path / "a.msh").cells) == cells


@pytest.mark.parametrize("size", [None, 0.4, {"per_wavelength": 3}])
@pytest.mark.parametrize(
    ("ending", "reach"),
    [("Physical Volume(1) = {1};", 1), ("", 2), ("Physical Volume(1) = {1}; Mesh.SaveAll = 1;", 2)],
)
def test_only_physical_volumes_count(ending, reach, size, tmp_path):
    boxes = "Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1}; Coherence;"
    (tmp_path / "a.geo").write_text(f'SetFactory("OpenCASCADE"); {boxes} {ending} Mesh 3;')
    raw = raw_mesh(tmp_path / "a.geo", mesh={"size": size})
    assert raw.nodes[raw.cells][..., 0].max() == reach
