"""The manual's examples run, its links lead somewhere, and it names every option and key."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer

from pvlab.cli.app import app
from pvlab.config import BenchFile, Recipe
from pvlab.config.toml_files import table_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES}
MANUAL = "\n".join(TEXT.values())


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
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in TEXT[PAGES[0]]] == []


def test_every_command_and_option_is_in_the_manual():
    def words(command, path):
        yield path
        yield from (parameter.opts[0] for parameter in command.params if parameter.opts[0].startswith("--"))
        for name, below in getattr(command, "commands", {}).items():
            yield from words(below, f"{path} {name}")

    named = set(words(typer.main.get_command(app), "pvlab"))
    assert len(named) > 50
    assert sorted(word for word in named if not re.search(re.escape(word) + r"(?![\w-])", MANUAL)) == []


@pytest.mark.parametrize("model", [Recipe, BenchFile])
def test_every_key_is_in_the_manual(model):
    tables = [model, *filter(None, map(table_of, model.model_fields.values()))]
    assert sorted({key for table in tables for key in table.model_fields if not re.search(rf"\b{key}\b", MANUAL)}) == []
