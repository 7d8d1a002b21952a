"""Any server that speaks OpenAI's transcription API, such as vLLM, speaches, Groq or Earmark."""

from earmark_kickoff.providers.openai.provider import OpenAi, openai

__all__ = ["OpenAi", "openai"]
