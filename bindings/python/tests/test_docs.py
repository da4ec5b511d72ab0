import doctest
import re
import shutil

import pytest


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/describe.md"])
def test_the_examples_give_what_they_show(root, tmp_path, monkeypatch, page):
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", (root / page).read_text(), re.DOTALL))
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(doctest.DocTestParser().get_doctest(examples, {}, page, page, 0))
    assert outcome.attempted > 0 and outcome.failed == 0
