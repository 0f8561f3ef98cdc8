"""The rules that keep the code's design in sight. import-linter holds the layers."""

import ast
import importlib
import inspect
import pickle
import re
from collections import Counter
from pathlib import Path

import pytest

import pvlab
from pvlab._advice import Advice, Option, Setting, worded
from pvlab._presentation.remedies import for_window
from pvlab.errors import InputError
from tests.promises import MODULES

PACKAGE = Path(pvlab.__file__).parent
TREES = {path.relative_to(PACKAGE): ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}
# Public, but reached through another module's names, or only by an entry point.
ALSO_PUBLIC = "config.bench config.recipe instruments.replies storage cli cli.main gui"


def nodes(kind):
    return [(path, node) for path, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, kind)]


def test_a_module_is_either_promised_or_marked_private():
    names = {".".join(("pvlab", *path.with_suffix("").parts)).removesuffix(".__init__") for path in TREES}
    unmarked = {name for name in names if "._" not in name}
    assert unmarked == {*MODULES, *(f"pvlab.{name}" for name in ALSO_PUBLIC.split())}
    assert (PACKAGE / "py.typed").exists()


def test_no_two_classes_share_a_name():
    counts = Counter(node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_only_the_command_line_spells_its_options():
    docstrings = {id(node.value) for _, node in nodes(ast.Expr)}
    found = [
        f"{path}:{node.lineno}"
        for path, node in nodes(ast.Constant)
        if isinstance(node.value, str)
        and id(node) not in docstrings
        and re.search(r"(^|[ (])--[a-z]|`pvlab ", node.value)
    ]
    of_the_terminal = ("cli", "gui/_launch.py", "gui/_start/system.py")  # these two speak before there is a window
    assert [place for place in found if not Path(place).as_posix().startswith(of_the_terminal)] == []


@pytest.mark.parametrize("name", MODULES)
def test_public_functions_document_every_parameter(name):
    module = importlib.import_module(name)
    missing = []
    for public in getattr(module, "__all__", ()):
        if inspect.isfunction(function := getattr(module, public)):
            listed = inspect.getdoc(function).partition("Parameters\n---")[2]
            heads = " ".join(line for line in listed.splitlines() if not line.startswith(" "))
            missing += [
                f"{public}({p})" for p in inspect.signature(function).parameters if p not in re.findall(r"\w+", heads)
            ]
    assert missing == []


def test_each_front_end_words_a_remedy_for_its_own_user():
    error = InputError("Give ", Option("t_min"), " or ", Advice(Option("column", "N", role="voltage"), "."))
    message = str(pickle.loads(pickle.dumps(error)))  # as from a worker process
    assert worded(message) == message == "Give --t-min or --column voltage=N."
    assert for_window(message) == "Give “Fit from” or “Voltage column”."


def test_a_users_text_is_never_taken_for_a_remedy(tmp_path):
    path = tmp_path / "cell --area.csv"
    path.write_text("T (C),Voc (V),Isc\n25,0.6,150\n45,0.56,151\n")
    messages = [for_window(warning.message) for warning in pvlab.analyze(path, area=4).devices[0].warnings]
    assert any("cell --area.csv" in message and "“Current unit”" in message for message in messages)


def test_every_setting_that_a_message_names_has_a_title():
    calls = [node for _, node in nodes(ast.Call) if getattr(node.func, "id", "") == "Setting"]
    keys = {call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant)}
    assert len(keys) > 4
    assert all(re.fullmatch(r"“[A-Z][\w -]+”", for_window(Advice(Setting(key)))) for key in keys)
