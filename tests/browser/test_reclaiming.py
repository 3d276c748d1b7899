"""A browser may close an idle decoder. That must not be held against the file."""

from contextlib import contextmanager

# Closes a decoder at its `after`th packet, `times` times for each of the two kinds, as a browser would.
RECLAIM = """([after, times]) => {
    self.plainDecoders = { VideoDecoder, AudioDecoder };
    self.reclaimed = { VideoDecoder: 0, AudioDecoder: 0 };
    for (const [kind, Plain] of Object.entries(plainDecoders)) {
        self[kind] = class extends Plain {
            #packets = 0;
            #error;
            constructor(callbacks) {
                super(callbacks);
                this.#error = callbacks.error;
            }
            decode(chunk) {
                super.decode(chunk);
                if (++this.#packets !== after || reclaimed[kind] >= times) return;
                reclaimed[kind]++;
                this.close();
                this.#error(new DOMException("Codec reclaimed due to inactivity.", "QuotaExceededError"));
            }
        };
    }
}"""


@contextmanager
def reclaiming(visitor, after, times):
    counts = {}
    visitor.worker.evaluate(RECLAIM, [after, times])
    try:
        yield counts
    finally:
        counts |= visitor.worker.evaluate("() => Object.assign(self, plainDecoders).reclaimed")


def test_reclaimed_decoders_start_again_and_lose_nothing(visitor, brief_video):
    with reclaiming(visitor, after=60, times=1) as counts:
        visitor.give(brief_video)
        report = visitor.report()
    assert counts == {"VideoDecoder": 1, "AudioDecoder": 1}
    assert (report["verdict"], report["sound"], report["duration"]) == ("VERIFIED", "matches", 3)


def test_a_browser_that_never_lets_a_decoder_work_gets_the_blame(visitor, brief_video):
    with reclaiming(visitor, after=1, times=100):
        assert "The browser kept stopping the check" in visitor.error(brief_video)
