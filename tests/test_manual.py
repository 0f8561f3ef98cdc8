"""The manual's examples run, its links lead somewhere, and it names every option and key."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer

from pvlab._model.names import WARNING_TITLES
from pvlab._model.quantities import CURVE_FLAGS
from pvlab.cli._app import app
from pvlab.config import BenchFile, LabProfile, Recipe
from pvlab.config._lab import Certificate, LabBench
from pvlab.config._toml_files import table_of
from tests.promises import MODULES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES}
MANUAL = "\n".join(TEXT.values())
SOURCE = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "pvlab").rglob("*.py"))


def examples_in(page):
    return re.findall(r"^```(console|python)\n(.*?)^```", TEXT[page], re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples_in(page)], ids=lambda page: page.stem)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "tests/fixtures/v1/run.h5", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    names = {"__name__": "example"}
    for kind, block in examples_in(page):
        if kind == "python":
            exec(compile(block, page.name, "exec"), names)
            continue
        for line in re.findall(r"^\$ pvlab (.*)", block.replace("\\\n", " "), re.MULTILINE):
            done = cli(*shlex.split(line, comments=True))
            assert done.status == 0, f"pvlab {line}\n{done.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", TEXT[page]):
        target = (page.parent / name).resolve() if name else page
        headings = re.findall(r"^#+ (.*)", TEXT.get(target, ""), re.MULTILINE)
        anchors = {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}
        if not target.exists() or (anchor and anchor not in anchors and not anchor.startswith("pvlab.")):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    unlisted = [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in TEXT[PAGES[0]]]
    assert unlisted == ["index.md"]


def test_every_command_and_option_is_in_the_manual():
    def words(command, path):
        yield path
        yield from (parameter.opts[0] for parameter in command.params if parameter.opts[0].startswith("--"))
        for name in command.list_commands(None) if hasattr(command, "commands") else ():
            below = command.get_command(None, name)
            yield from words(below, f"{path} {name}")

    named = set(words(typer.main.get_command(app), "pvlab"))
    assert len(named) > 50
    assert sorted(word for word in named if not re.search(re.escape(word) + r"(?![\w-])", MANUAL)) == []


@pytest.mark.parametrize("model", [Recipe, BenchFile, LabProfile, LabBench, Certificate])
def test_every_key_is_in_the_manual(model):
    tables = [model, *filter(None, map(table_of, model.model_fields.values()))]
    assert sorted({key for table in tables for key in table.model_fields if not re.search(rf"\b{key}\b", MANUAL)}) == []


def test_one_page_has_every_warning_and_flag():
    codes = set(re.findall(r'(?:\bFinding|notes\.add|self\.add)\(\s*"([a-z_]+)"', SOURCE))
    codes |= set(
        re.findall(
            r'^ +"([a-z_]+)": (?:_|partial)', (ROOT / "pvlab/analysis/_checks/curves.py").read_text("utf-8"), re.M
        )
    )
    page = TEXT[ROOT / "docs/reference/warnings.md"]
    assert len(codes) > 28 and sorted(code for code in (*codes, *CURVE_FLAGS) if f"`{code}`" not in page) == []
    assert sorted({*codes, *CURVE_FLAGS} ^ {*WARNING_TITLES, "dark"}) == []


def test_the_python_reference_has_every_public_module():
    assert set(re.findall(r"^::: (.*)", TEXT[ROOT / "docs/reference/python.md"], re.M)) >= set(MODULES)


def test_every_name_in_the_architecture_is_in_the_code():
    page = TEXT[ROOT / "docs/architecture.md"]
    picture = re.search(r"```text\n(.*?)```", page, re.DOTALL)[1]
    names = set(re.findall(r"\b(?:[A-Z][a-z]+){2,}\b|\b\w+_\w+", picture)) | set(re.findall(r"`(\w+)`", page))
    names |= set(re.findall(r"(?:\|  |\w\.)(\w+)", picture))
    defined = {*re.findall(r"(?:class|def) (\w+)", SOURCE), *(path.stem for path in (ROOT / "pvlab").rglob("*"))}
    of_others = {"pvlab", "sim_instruments", "Worker", "Instrument", "list_resources", "_"}
    assert len(names) > 60 and sorted(names - defined - of_others) == []


def test_every_file_that_the_manual_names_exists():
    paths = set(re.findall(r"`((?:pvlab|tests|benchmarks|examples|sim_instruments)/[\w/.-]*)`", MANUAL))
    assert len(paths) > 10 and sorted(path for path in paths if not (ROOT / path).exists()) == []
