"""The docs' snippets run and print what the pages show, and their links and paths lead somewhere.

`python` and `sh` blocks run in order; `console` blocks need outside data or tools. A `text` block
that follows one that runs, in the same section, is all that it prints to standard output. Times and
the widths of columns may differ, and a line `...` stands for any lines.
"""

import io
import re
import shlex
import shutil
from contextlib import redirect_stdout

import pytest

from support.cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK_OR_HEADING = re.compile(r"^```(\w*)\n(.*?)^```|^#+ ", re.M | re.S)
FOLDERS = "models|instances|solvers|benchmarks|cli|package|tests|examples|notebooks|docs|\\.ci"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def run_commands(code, crowdopt):
    printed = ""
    for line in code.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        ran = crowdopt(*arguments)
        assert (program, ran.code) == ("crowdopt", 1 if "# exits 1" in line else 0), ran.err
        printed += ran.out
    return printed


def run_python(code, names):
    with redirect_stdout(io.StringIO()) as printed:
        exec(compile(code, "snippet", "exec"), names)
    return printed.getvalue()


def without_times(output):
    """The lines with single spaces, and without "1.5 s" or a table's column of seconds."""
    lines, from_right = [], None
    for line in output.strip().splitlines():
        line = re.sub(r"\b\d[\d.]* (s|ms|seconds)\b", "TIME", re.sub("─+", "─", line))
        words = line.split()
        if "seconds" in words:
            from_right = len(words) - words.index("seconds")
        elif not words:
            from_right = None
        elif from_right and len(words) > from_right:
            words[-from_right] = re.sub(r"^\d[\d.]*$", "TIME", words[-from_right])
        lines.append(" ".join(words))
    return lines


def shows(shown, printed):
    lines = without_times(shown)
    pattern = "".join(r"(?:.*\n)*" if line == "..." else re.escape(f"{line}\n") for line in lines)
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in without_times(printed))))


def run_page(text, crowdopt):
    names, printed = {"__name__": "snippet"}, None
    for language, code in BLOCK_OR_HEADING.findall(text):
        if language == "python":
            printed = run_python(code, names)
        elif language == "sh":
            printed = run_commands(code, crowdopt)
        else:
            if language == "text" and printed is not None:
                assert shows(code, printed), f"the page shows\n{code}\nbut it prints\n{printed}"
            printed = None


def paths_in_trees(text):
    """In a `text` block, a line that starts with a folder has its contents indented below it."""
    for language, code in BLOCK_OR_HEADING.findall(text):
        if language != "text" or not re.match(f"({FOLDERS})/", code):
            continue
        above = {}
        for indent, names in re.findall(r"^( *)((?:[\w.]+(?:/|\.py)(?: |$))+)", code, re.M):
            above = {depth: name for depth, name in above.items() if depth < len(indent)}
            yield from ("".join(above.values()) + name for name in names.split())
            above[len(indent)] = names.split()[0]


def missing_paths(text):
    named = re.findall(rf"(?<![\w./-])(?:{FOLDERS})/[\w./*-]*", text)
    paths = [path.rstrip("./") for path in (*named, *paths_in_trees(text))]
    return [path for path in paths if not any(ROOT.glob(path))]


@each_page
def test_snippets_run_and_print_what_is_shown(page, crowdopt, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    run_page(page.read_text(encoding="utf-8"), crowdopt)


@each_page
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    assert missing_paths(text) == []
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


TABLE = "done in 0.5 s\nmethod  gap  seconds\nmine    2.5    0.125\n\nbest 3.5\n"


def page_showing(shown):
    return f"```python\nprint({TABLE!r})\n```\nIt prints:\n```text\n{shown}```\n"


@pytest.mark.parametrize(
    "shown",
    [TABLE.replace("0.5 s", "12 s").replace("  0.125", "10.5"), "done in 1 s\n...\nbest 3.5\n"],
)
def test_times_may_differ_and_lines_may_be_left_out(shown, crowdopt):
    run_page(page_showing(shown), crowdopt)


@pytest.mark.parametrize(
    ("real", "planted"),
    [("2.5", "2.6"), ("3.5", "3.6"), ("best 3.5\n", ""), ("done", "more\ndone"), ("gap", "loss")],
)
def test_a_planted_difference_is_found(real, planted, crowdopt):
    with pytest.raises(AssertionError, match="the page shows"):
        run_page(page_showing(TABLE.replace(real, planted)), crowdopt)


def test_a_planted_difference_from_a_command_is_found(crowdopt):
    with pytest.raises(AssertionError, match="the page shows"):
        run_page("```sh\ncrowdopt methods gap\n```\n```text\n...\nno such line\n```\n", crowdopt)


def test_a_planted_path_is_found():
    prose = "See `tests/gone.py`, tests/test_docs.py, `docs/*.md` and `results/tests/x`.\n"
    tree = "```text\ntests/\n  support/ lost/   helpers\n    cases.py\n  conftest.py\n```\n"
    assert missing_paths(prose + tree) == ["tests/gone.py", "tests/lost"]
