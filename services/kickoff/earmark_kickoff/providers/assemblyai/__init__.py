"""AssemblyAI's asynchronous transcription."""

from earmark_kickoff.providers.assemblyai.provider import AssemblyAi, assemblyai

__all__ = ["AssemblyAi", "assemblyai"]
