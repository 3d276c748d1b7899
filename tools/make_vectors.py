"""Write a set of test vectors for format 2: `python tools/make_vectors.py FOLDER`. Needs the ffmpeg program.

The committed sets are frozen. A new format version gets a set of its own, and the old ones stay.
"""

import hashlib
import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np

import phasesign
from bench.sent import sent_spans

MESSAGE, LONGEST_MESSAGE = "Vector \u00e9\u0416\u65e5 2026", "0123456789abcdef" * 4
KEY, NEW_KEY = (
    phasesign.SigningKey(hashlib.sha256(name.encode()).digest(), name) for name in ("vector-2", "successor")
)
X264 = "-c:v libx264 -crf 24 -pix_fmt yuv420p"
AAC = "-c:a aac -b:a 32k"
BUZZ = "aevalsrc='0.4*(mod(t*150+9*sin(t*5.1)+5*sin(t*t),1)-0.5)*(0.1+sin(t*11+2*sin(t*3.3))^2)':s=24000"
WHISTLE = "aevalsrc='0.2*sin(2*PI*(1400*t+60*sin(t*9.7)))*sin(t*7.3)^2':s=24000"
IN_THE_MIDDLE = "enable='between(t,5,7)'"


def blob(x: float, y: float, across: float, down: float | str) -> str:
    """From 1 in its middle to 0 outside. Places count from the head's centre."""
    return f"exp(-pow(pow((X-192-T-{x})/{across},2)+pow((Y-108-{y})/({down}),2),2))"


def talker(phase: float) -> str:
    """A drawn head that drifts to the right and moves its mouth."""
    head, mouth = blob(0, 0, 50, 68), blob(0, 34, 17, f"5+3*sin(T*9+{phase})")
    pairs = "+".join(f"95*{blob(x, -12, 8, 4.5)}+70*{blob(x, -24, 12, 2.5)}" for x in (-20, 20))
    features = f"{pairs}+45*{blob(0, 15, 9, 3)}-20*{blob(0, 2, 4, 12)}+90*{mouth}"
    return (
        "color=s=384x216:r=15,format=yuv444p,geq="
        f"lum='(70+25*sin(X/47+T*0.8)*cos(Y/39-T/2))*(1-{head})+170*{head}-({features})'"
        f":cb='128+15*sin(X/90-T/3)*(1-{head})-18*{head}':cr='128+22*{head}+15*{mouth}'"
    )


def ffmpeg(folder: Path, arguments: str) -> None:
    *words, output = shlex.split(arguments)
    subprocess.run(["ffmpeg", "-v", "error", *words, "-bitexact", output], check=True, cwd=folder)


def sign_all(folder: Path, scratch: Path) -> None:
    def lavfi(graph: str) -> str:
        return f'-f lavfi -i "{graph}"'

    fine = "-c:v libx264 -crf 14 -pix_fmt yuv420p"
    ffmpeg(scratch, f"{lavfi(talker(0))} {lavfi(BUZZ)} -t 12 {fine} {AAC} talk.mp4")
    ffmpeg(scratch, f"{lavfi(talker(3))} -t 8 {fine} lips.mp4")
    ffmpeg(scratch, f"-i talk.mp4 -t 2 -an -vf crop=384:160,pad=384:216:0:28,transpose=1 {fine} bars.mp4")
    # A cut to another place, and stereo that begins before the pictures and outlasts them.
    cut = "[0]crop=300:216:'84*gt(t,0.9)':0,trim=0:2,setpts=PTS+0.4/TB[v];[0:a][1]amerge,atrim=0:2.9[a]"
    maps = "-map [v] -map [a] -map 1 -t 2.9 -fps_mode passthrough"
    ffmpeg(scratch, f'-i talk.mp4 {lavfi(WHISTLE)} -filter_complex "{cut}" {maps} {fine} {AAC} tracks.mp4')
    ffmpeg(scratch, "-i talk.mp4 -t 10.5 -c copy stream.ts")
    with (scratch / "stream.ts").open("rb") as source, (folder / "stream.ts").open("wb") as output:
        phasesign.sign_stream(source, output, key=KEY, message=MESSAGE, psnr=37, preset="medium")
    for name in ("talk", "bars", "tracks"):
        signed = phasesign.sign(
            scratch / f"{name}.mp4",
            scratch / f"signed-{name}.mp4",
            key=KEY,
            message=LONGEST_MESSAGE if name == "bars" else MESSAGE,
            description="A vector.",
            psnr=35,
            survive=(),
            catalog=folder / "catalog" if name == "talk" else None,
            record=scratch / "record.jsonl" if name == "talk" else None,
        )
        shutil.copyfile(scratch / f"signed-{name}.mp4", folder / f"{name}.mp4")
        if signed.reference_path:
            shutil.copyfile(signed.reference_path, folder / "talk.phasesign-ref")
    (folder / "tracks.notice").write_text(phasesign.revoke(KEY, video=signed.video_id, note=MESSAGE))
    (folder / "key.notice").write_text(phasesign.revoke(KEY))
    phasesign.countersign(
        folder / "catalog", key=NEW_KEY, old_key=KEY.public_key, record=scratch / "record.jsonl"
    )
    for lock in folder.rglob(".*"):
        lock.unlink()


def copy_all(folder: Path, scratch: Path) -> None:
    lips = f"[1]crop=56:28:170:128[mouth];[0][mouth]overlay=170:128:{IN_THE_MIDDLE}"
    dub = f"[0:a]volume=0:{IN_THE_MIDDLE}[rest];[1]atrim=0:2,adelay=5000[new];[rest][new]amix=normalize=0"
    kept = "'not(between(t,3.99,7.99))'"
    for arguments in (
        "-i talk.mp4 -an -c:v copy muted.mp4",
        f'-i talk.mp4 -f lavfi -i "{WHISTLE}" -filter_complex "{dub}" -c:v copy {AAC} dubbed.mp4',
        f'-i talk.mp4 -i {scratch}/lips.mp4 -filter_complex "{lips}" {X264} -c:a copy lips.mp4',
        f"-ss 4 -i talk.mp4 {X264} -r 24 -c:a libopus -b:a 48k excerpt.mkv",
        f'-i talk.mp4 -an -vf "select={kept},setpts=N/15/TB" {X264} cut.mp4',
        f"-i talk.mp4 -vf hflip,drawbox=10:180:90:24:white:fill {X264} -c:a copy repost.mp4",
        f"-i bars.mp4 -vf crop=160:384 {X264} bars-cropped.mp4",
        "-i tracks.mp4 -map 0 -c copy -c:a:1 aac tracks-changed.mp4",
        f"-i stream.ts -t 4 {X264} {AAC} stream-cut-off.mp4",
    ):
        ffmpeg(folder, arguments)


def entry(name: str, video: str, outcome: str, statuses: str, given: str = "", **more: object) -> object:
    """The expectations are stated here, never copied from a verifier's answer."""
    positive = {"complete": "VERIFIED", "excerpt": "VERIFIED", "partial": "PARTLY VERIFIED"}
    expected = {
        "verdict": positive.get(outcome, "NOT VERIFIED"),
        "reason_code": outcome,
        "message": MESSAGE if outcome in positive else None,
        "key_id": KEY.public_key.key_id,
        "statuses": statuses.split(),
    }
    files = {Path(file).suffix: file for file in given.split()}
    return {
        "name": name,
        "video": video,
        "key": files.get(".pub", "vector-2.pub"),
        "reference": files.get(".phasesign-ref"),
        "catalog": files.get(""),
        "notice": files.get(".notice"),
        "expected": expected | more,
    }


def index() -> list[object]:
    whole, middle = "verified " * 3, "verified altered verified"
    repost = {"reference": True, "changes": ["mirrored", "overlay"], "sound": "matches"}
    return [
        entry("talk", "talk.mp4", "complete", whole, format=2, sound="matches"),
        entry("muted", "muted.mp4", "complete", whole, sound="removed"),
        entry("dubbed", "dubbed.mp4", "partial", middle, sound="differs", differs=["sound"]),
        entry("lips", "lips.mp4", "partial", middle, sound="matches", differs=["face"]),
        entry("excerpt", "excerpt.mkv", "excerpt", "verified " * 2, sound="matches"),
        entry("cut", "cut.mp4", "partial", "verified missing verified"),
        entry("other-key", "tracks.mp4", "other-key", "other-key", "successor.pub"),
        entry("bars", "bars.mp4", "complete", "verified", sound="none", message=LONGEST_MESSAGE),
        entry("bars-cropped", "bars-cropped.mp4", "complete", "verified", message=LONGEST_MESSAGE),
        entry("tracks", "tracks.mp4", "complete", "verified", sound="matches"),
        entry("tracks-changed", "tracks-changed.mp4", "partial", "verified"),
        entry("stream", "stream.ts", "complete", whole, sound="matches"),
        entry("stream-cut-off", "stream-cut-off.mp4", "excerpt", "verified"),
        entry("reference", "repost.mp4", "partial", "edited " * 3, "talk.phasesign-ref", **repost),
        entry("catalog", "repost.mp4", "partial", "edited " * 3, "catalog", **repost),
        entry(
            "withdrawn", "tracks.mp4", "withdrawn", "withdrawn", "catalog tracks.notice", notice_note=MESSAGE
        ),
        entry("revoked", "bars.mp4", "revoked", "revoked", "catalog key.notice"),
        entry(
            "countersigned",
            "talk.mp4",
            "complete",
            whole,
            "catalog key.notice successor.pub",
            key_id=NEW_KEY.public_key.key_id,
            countersigned=KEY.public_key.key_id,
        ),
    ]


def stages(video: Path) -> object:
    """Of its first span."""
    span = sent_spans(video, KEY.public_key)[0]
    words = {"picture_word": span.picture_parities, "sound_word": span.sound_word}
    return {
        "statement": asdict(span.statement),
        "signed_bytes": span.statement.signed_bytes(),
        "signature": span.signature,
        **{name: "".join(map(str, [] if word is None else word.tolist())) for name, word in words.items()},
        "slots": np.packbits(span.signs < 0).tobytes(),
    }


def main(folder: Path) -> None:
    folder.mkdir(parents=True)
    for key in (KEY, NEW_KEY):
        (folder / f"{key.public_key.name}.pub").write_text(key.public_key.to_line() + "\n")
    with tempfile.TemporaryDirectory() as scratch:
        sign_all(folder, Path(scratch))
        copy_all(folder, Path(scratch))
    staged = {name: stages(folder / name) for name in ("talk.mp4", "bars.mp4", "tracks.mp4", "stream.ts")}
    for name, content in (("index", index()), ("stages", staged)):
        (folder / f"{name}.json").write_text(json.dumps(content, indent=1, default=bytes.hex) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
