"""ElevenLabs' realtime protocol: audio in over a WebSocket, and text out as it is spoken."""
