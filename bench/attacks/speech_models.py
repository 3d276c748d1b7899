"""Piper speaks and Whisper listens. Both come with the extra `bench-speech`, and load when first used."""

import importlib
import re
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from phasesign import SetupError

from ..sound.track import Track

VOICES = ("ljspeech", "john")
_LISTENER, _LISTENER_RATE = "openai/whisper-base", 16_000
_MOST_TOKENS = 80


def _imported(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise SetupError(
            f"The attacks with speech need {name}.",
            "Run: pip install '.[bench-speech]', or choose the other attacks with --rows.",
        ) from error


@cache
def _speaker(voice: str) -> Any:
    stem = f"en/en_US/{voice}/medium/en_US-{voice}-medium"
    download = _imported("huggingface_hub").hf_hub_download
    files = (download("rhasspy/piper-voices", stem + suffix) for suffix in (".onnx", ".onnx.json"))
    return _imported("piper").PiperVoice.load(*files)


def spoken(text: str, voice: str) -> Track:
    speaker = _speaker(voice)
    # Without its noise, a voice says a sentence the same way in every run.
    settings = _imported("piper").SynthesisConfig(noise_scale=0, noise_w_scale=0, volume=0.5)
    samples = np.concatenate([chunk.audio_float_array for chunk in speaker.synthesize(text, settings)])
    return Track(samples[None], speaker.config.sample_rate)


@cache
def _listener() -> tuple[Any, Any]:
    transformers = _imported("transformers")
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    return (
        transformers.WhisperProcessor.from_pretrained(_LISTENER),
        transformers.WhisperForConditionalGeneration.from_pretrained(_LISTENER),
    )


def transcript(track: Track) -> str:
    """The listener turns the volume up as far as it goes."""
    processor, model = _listener()
    mono = track.at_rate(_LISTENER_RATE).samples.mean(axis=0)
    inputs = processor(
        mono / (np.abs(mono).max() + 1e-12),
        sampling_rate=_LISTENER_RATE,
        return_tensors="pt",
        return_attention_mask=True,
    )
    tokens = model.generate(**inputs, language="en", task="transcribe", max_new_tokens=_MOST_TOKENS)
    return str(processor.batch_decode(tokens, skip_special_tokens=True)[0]).strip()


def says(heard: str, sentence: str) -> bool:
    """Whether the sentence is in the transcript, word for word."""
    words, wanted = (" ".join(re.findall(r"[\w']+", text.lower())) for text in (heard, sentence))
    return f" {wanted} " in f" {words} "
