"""From sound to timed words: finding voices, packing them for Whisper, and checking its work."""
