"""The commands of "Rotate a key", as the manual gives them."""

import re
import shlex
from pathlib import Path

from phasesign._cli.main import main
from tests.cli.support import use_quick_passphrases
from tests.revoking.support import clip

MANUAL = Path(__file__).parents[2] / "docs/keys.md"
STATUS = {"": 0, "VERIFIED": 0, "NOT VERIFIED": 1}


def test_the_drill(tmp_path, monkeypatch, capsys, source_video):
    section = MANUAL.read_text(encoding="utf-8").partition("## Rotate a key")[2].partition("\n#")[0]
    lines = "".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL)).splitlines()
    clip(source_video, tmp_path / "in.mp4", 0, 2)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PHASESIGN_PASSPHRASE", "a drill")
    use_quick_passphrases(monkeypatch)
    verdicts = []
    for line in lines:
        expected = line.partition("#")[2].strip()
        status, shown = main(shlex.split(line, comments=True)[1:]), capsys.readouterr()
        assert (status, "look alike" in shown.err) == (STATUS[expected], False), (line, shown)
        if expected:
            verdicts.append(shown.out)
    assert len(verdicts) == 5
    assert all("Our new key is on our front page." in verdicts[place] for place in (1, 2, 4))
    assert "countersignature" in verdicts[3] and "Not ours" not in verdicts[4]
