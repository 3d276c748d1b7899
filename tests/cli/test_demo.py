"""`phasesign demo`, from the key to the built page."""

import re
import subprocess
import sys


def test_the_demo_passes_a_repost_and_catches_both_forgeries(tmp_path):
    command = [sys.executable, "-m", "phasesign", "demo", "--out", tmp_path, "--no-serve"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    reposted, altered, dubbed = done.stdout.split("\n== ")[3:6]
    assert "\nVERIFIED\n" in reposted and re.search(r"sound +matches", reposted)
    assert "NOT VERIFIED" in altered and "altered (picture)" in altered
    assert "NOT VERIFIED" in dubbed and "altered (sound)" in dubbed
    assert (tmp_path / "site" / "index.html").is_file()
