"""Sound and its timing: eSpeak NG, alignment, visemes, and splitting text to speak."""
