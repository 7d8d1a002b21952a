"""A local Whisper server that speaks the ElevenLabs protocol."""
