"""The documentation's commands and the examples run as they are written."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import click
import pytest

import effpost
import samplers
from effpost.cli.main import effpost as group
from effpost.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# The studies and the population example have tests of their own, which also check their results.
EXAMPLES = [
    path for path in sorted((ROOT / "examples").glob("*.py")) if "__main__" not in path.read_text("utf-8")
]


def text_of(page):
    return page.read_text(encoding="utf-8").replace("\\\n", " ")


def runnable(page):
    return [(kind, code) for kind, code in BLOCK.findall(text_of(page)) if kind in ("sh", "python")]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_blocks_run(page, tmp_path, monkeypatch):
    """In an empty folder, so no page can lean on data that its reader lacks."""
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code in runnable(page):
        if kind == "python":
            exec(code, names)
            continue
        for program, *arguments in filter(
            None, (shlex.split(line, comments=True) for line in code.splitlines())
        ):
            assert program == "effpost"
            with pytest.raises(SystemExit) as stop:
                main(arguments)
            assert stop.value.code == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_other_command_parses(page):
    """Those that need the network, a cluster or many minutes."""
    for name, rest in re.findall(
        r"(?:^|`)effpost (\w+) (-[^`\n]*|\S+ -[^`\n]*)", text_of(page), re.MULTILINE
    ):
        if name.islower():
            command = group.commands[name]
            flags = {flag for parameter in command.params for flag in parameter.opts}
            assert {word for word in shlex.split(rest) if word.startswith("--")} <= flags | {"--help"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_every_flag_and_public_name_is_documented():
    text = "\n".join(map(text_of, PAGES))
    options = [
        p for command in group.commands.values() for p in command.params if isinstance(p, click.Option)
    ]
    assert [
        flag for option in options for flag in option.opts if not re.search(rf"{flag}(?![\w-])", text)
    ] == []
    reference = text_of(ROOT / "docs" / "api.md")
    for module in (effpost, samplers):
        assert all(getattr(module, name) for name in module.__all__)
        assert [name for name in module.__all__ if name not in reference and name != "__version__"] == []


def test_the_site_has_every_public_docstring():
    pages = "".join(map(text_of, (ROOT / "docs" / "reference").glob("*.md")))
    assert {name for name in effpost.__all__ if f"::: effpost.{name}\n" not in pages} == {"__version__"}


def test_ci_runs_the_readmes_test_command():
    command = next(line for line in text_of(ROOT / "README.md").splitlines() if "pytest" in line)
    assert command in (ROOT / ".ci" / "run").read_text()


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples_run(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")
    printed = capsys.readouterr().out
    truth = re.search(r"true ror: ([\d.]+)", printed)
    for median, error in re.findall(r"Distribution\(([\d.]+) \+([\d.]+)", printed):
        assert abs(float(median) - float(truth[1])) < 3 * float(error)
    assert truth or "agree with the fine grid" in printed
