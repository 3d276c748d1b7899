import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verifier_core._base.errors import LimitError, PhasesignError, VideoError
from verifier_core._input.pixels import PixelLayout, frame_from_buffer, is_readable_format

SUBSAMPLING = {"420": (2, 2), "422": (1, 2), "444": (1, 1)}
PLANAR = [
    f"I{kind}{alpha}{depth}" for kind in SUBSAMPLING for alpha in ("", "A") for depth in ("", "P10", "P12")
]
# An odd visible rectangle inside a larger picture.
CODED, VISIBLE = (20, 32), {"left": 4, "top": 2, "width": 21, "height": 13}


def packed(planes):
    """A buffer with a gap before each plane and after each row, and each plane's offset and stride."""
    data, places = b"", []
    for plane in planes:
        rows = np.ascontiguousarray(plane).reshape(len(plane), -1).view(np.uint8)
        data += b"\xee" * 6
        places.append((len(data), rows.shape[1] + 10))
        data += np.pad(rows, ((0, 0), (0, 10)), constant_values=0xEE).tobytes()
    return np.frombuffer(data, np.uint8), places


def read(name, planes, **fields):
    buffer, places = packed(planes)
    return frame_from_buffer(buffer, PixelLayout(format=name, planes=places, **fields), 1.5, 0.04)


@pytest.mark.parametrize("name", PLANAR)
def test_planar_formats_give_their_visible_samples(name):
    down, across = SUBSAMPLING[name[1:4]]
    depth = int(name[-2:]) if "P" in name else 8
    rng = np.random.default_rng(0)
    chroma = (CODED[0] // down, CODED[1] // across)
    luma, cb, cr = (
        rng.integers(0, 1 << depth, s, "u1" if depth == 8 else "u2") for s in (CODED, chroma, chroma)
    )

    frame = read(name, [luma, cb, cr, luma] if "A" in name else [luma, cb, cr], **VISIBLE)

    window = np.s_[2 // down : 14 // down + 1, 4 // across : 24 // across + 1]
    assert is_readable_format(name)
    assert frame.bit_depth == depth
    np.testing.assert_array_equal(frame.luma, luma[2:15, 4:25])
    np.testing.assert_array_equal(frame.cb, cb[window])
    np.testing.assert_array_equal(frame.cr, cr[window])


def test_nv12_is_split_and_the_display_fields_are_passed_on():
    rng = np.random.default_rng(0)
    luma, chroma = rng.integers(0, 256, CODED, "u1"), rng.integers(0, 256, (10, 16, 2), "u1")
    shown = {"rotation": 90, "flip": True, "pixel_aspect": 1.5, "full_range": True}
    frame = read("NV12", [luma, chroma], **VISIBLE, **shown)
    np.testing.assert_array_equal(frame.cb, chroma[1:8, 2:13, 0])
    np.testing.assert_array_equal(frame.cr, chroma[1:8, 2:13, 1])
    assert {name: getattr(frame, name) for name in shown} == shown
    assert (frame.time, frame.duration) == (1.5, 0.04)


@pytest.mark.parametrize("name", ["RGBA", "RGBX", "BGRA", "BGRX", "I444"])
@pytest.mark.parametrize(
    ("matrix", "ffmpeg_name"), [("bt709", "ITU709"), ("smpte170m", "ITU601"), ("bt2020-ncl", "BT2020")]
)
def test_rgb_goes_back_to_the_yuv_that_ffmpeg_would_give(name, matrix, ffmpeg_name):
    colours = np.random.default_rng(0).integers(0, 256, (10, 16, 3), "u1")
    colours[0, :8] = 255 * ((np.arange(8)[:, None] >> np.arange(3)) & 1)
    rgb = colours.repeat(2, axis=0).repeat(2, axis=1)[:-1, :-1]
    if name == "I444":
        planes, matrix, ffmpeg_name = [rgb[..., 1], rgb[..., 2], rgb[..., 0]], "rgb", "ITU601"
    else:
        planes = [np.dstack([rgb[..., ::-1] if name[0] == "B" else rgb, np.full(rgb.shape[:2], 255, "u1")])]
    converted = av.VideoFrame.from_ndarray(colours, "rgb24").reformat(
        format="yuv444p", dst_colorspace=ffmpeg_name, dst_color_range="MPEG"
    )

    frame = read(name, planes, width=31, height=19, matrix=matrix)

    found = np.stack([frame.luma[::2, ::2], frame.cb, frame.cr])
    assert np.abs(found.astype(int) - converted.to_ndarray()).max() <= 1
    assert not frame.full_range


def test_unknown_formats_short_buffers_and_huge_pictures_are_refused():
    plane = np.zeros(CODED, "u1")
    assert not is_readable_format("RGBAF16")
    with pytest.raises(VideoError, match="RGBAF16"):
        read("RGBAF16", [plane], **VISIBLE)
    with pytest.raises(VideoError, match="does not fit"):
        read("I444", [plane, plane, plane[:5]], **VISIBLE)
    with pytest.raises(LimitError):
        read("I420", [plane] * 3, width=9000, height=2)


_NUMBERS = st.integers(-2, 40) | st.integers(-(2**70), 2**70)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.builds(
        PixelLayout,
        format=st.sampled_from([*PLANAR, "NV12", "BGRX"]),
        planes=st.lists(st.tuples(_NUMBERS, _NUMBERS), max_size=4),
        width=st.integers(-1, 9),
        height=st.integers(-1, 9),
        left=_NUMBERS,
        top=_NUMBERS,
    )
)
def test_any_layout_gives_a_frame_or_our_error(layout):
    try:
        frame = frame_from_buffer(np.zeros(2000, np.uint8), layout, 0, 0)
    except PhasesignError:
        return
    assert frame.luma.shape == (layout.height, layout.width)
