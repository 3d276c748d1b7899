"""Speed and memory, beside the codec's own cost."""
