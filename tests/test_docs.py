"""The docs' snippets run, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest

from support.cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_snippets_run_and_links_resolve(page, crowdopt, tmp_path):
    """`python` and `sh` blocks run in order; `console` blocks need outside data or tools."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    text, names = page.read_text(encoding="utf-8"), {"__name__": "snippet"}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.M | re.S):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            ran = crowdopt(*arguments)
            assert (program, ran.code) == ("crowdopt", 1 if "# exits 1" in line else 0), ran.err
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
