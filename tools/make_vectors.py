"""Write a new set of test vectors: `python tools/make_vectors.py FOLDER`. Needs the ffmpeg program.

The committed set is frozen. A new format version gets a set of its own, and the old one stays.
"""

import hashlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import phasesign

MESSAGE = "Vector \u00e9\u0416\u65e5 2026"
KEY, STRANGER = (
    phasesign.SigningKey(hashlib.sha256(name.encode()).digest(), name) for name in ("vector", "stranger")
)
SCENE = (
    "color=s=480x270:r=15,format=yuv444p,geq="
    "lum='110+50*sin(X/47+T*0.8)*cos(Y/39-T/2)+60*lt(hypot(X-40-33*T,Y-135-70*sin(T)),30)'"
    ":cb='128+25*sin(X/90-T/3)':cr='128+25*cos(Y/70+T/4)'"
)
PATCH = "drawbox=x=150:y=80:w=160:h=90:color=white:t=fill:enable='between(t,5,7)'"
BOUND_EDITS = {
    "bound-letterbox": "pad=iw:380:0:(oh-ih)/2,fps=24",
    "bound-altered": PATCH,
    "bound-excerpt": "trim=start=4,setpts=PTS-STARTPTS",
    "bound-cut": "select='not(between(n,60,119))',setpts=N/15/TB",
}


def encode(output: Path, *arguments: object) -> Path:
    options = ["-c:v", "libx264", "-crf", "22", "-pix_fmt", "yuv420p", "-bitexact"]
    subprocess.run(["ffmpeg", "-v", "error", *map(str, arguments), *options, str(output)], check=True)
    return output


def entry(
    name: str, video: str, outcome: str, statuses: str, manifest: str | None = None, key: str = "vector.pub"
) -> dict[str, object]:
    """The expectations are stated here, never copied from a verifier's answer."""
    verdict = {"partial": "PARTLY VERIFIED", "no-mark": "NOT VERIFIED", "other-key": "NOT VERIFIED"}.get(
        outcome, "VERIFIED"
    )
    mode = next((mode for mode in ("paper-indexed", "paper") if (manifest or "").startswith(mode)), "bound")
    expected = {
        "verdict": verdict,
        "reason_code": outcome,
        "message": None if verdict == "NOT VERIFIED" else MESSAGE,
        "key_id": None if outcome == "no-mark" else KEY.public_key.key_id,
        "mode": mode,
        "statuses": statuses.split(),
    }
    return {"name": name, "video": f"{video}.mp4", "manifest": manifest, "key": key, "expected": expected}


def main(folder: Path) -> None:
    folder.mkdir(parents=True)
    for key in (KEY, STRANGER):
        (folder / f"{key.public_key.name}.pub").write_text(key.public_key.to_line() + "\n")
    unsigned = encode(folder / "unsigned.mp4", "-f", "lavfi", "-i", SCENE, "-t", 4)
    with tempfile.TemporaryDirectory() as scratch:
        for name, seconds, shape in (("bound", 12, "null"), ("bound-portrait-1s", 1, "transpose=1")):
            source = encode(
                Path(scratch, f"{name}.mp4"), "-f", "lavfi", "-i", SCENE, "-t", seconds, "-vf", shape
            )
            phasesign.sign(source, folder / f"{name}.mp4", key=KEY, message=MESSAGE, description="A vector.")
    for name, edit in BOUND_EDITS.items():
        encode(folder / f"{name}.mp4", "-i", folder / "bound.mp4", "-vf", edit)
    index = [
        entry("bound", "bound", "complete", "verified " * 3),
        entry("bound-with-manifest", "bound", "complete", "verified " * 3, "bound.mp4.phasesign.json"),
        entry("bound-portrait-1s", "bound-portrait-1s", "complete", "verified"),
        entry("bound-letterbox", "bound-letterbox", "complete", "verified " * 3),
        entry("bound-excerpt", "bound-excerpt", "excerpt", "verified " * 2),
        entry("bound-altered", "bound-altered", "partial", "verified altered verified"),
        entry("bound-cut", "bound-cut", "partial", "verified missing verified"),
        entry("bound-other-key", "bound", "other-key", "other-key " * 3, key="stranger.pub"),
        entry("unsigned", "unsigned", "no-mark", "unsigned"),
    ]
    for name, mode in (("paper", "paper"), ("paper-bind", "paper"), ("paper-indexed", "paper-indexed")):
        signed = phasesign.sign(
            unsigned,
            folder / f"{name}.mp4",
            key=KEY,
            message=MESSAGE,
            mode=mode,
            bind="bind" in name,
            survive=["crf23"],
        )
        assert signed.manifest_path
        index.append(entry(name, name, "message-only", "verified", signed.manifest_path.name))
    index.append(
        entry(
            "paper-other-key", "paper", "other-key", "other-key", "paper.mp4.phasesign.json", "stranger.pub"
        )
    )
    index.append(entry("paper-wrong-nonce", "paper", "no-mark", "unsigned", "paper-bind.mp4.phasesign.json"))
    (folder / "index.json").write_text(json.dumps(index, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
