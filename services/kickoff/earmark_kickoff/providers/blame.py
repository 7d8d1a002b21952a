"""Keeping one request's own choices from counting against a provider's account."""

from earmark_contracts.options import Options
from earmark_kickoff.providers.interface import BadAccount, BadAudio, ProviderError

_NO_CREDIT = ("insufficient_credits", "insufficient_quota", "quota_exceeded")


def blaming_the_request(
    error: ProviderError, status: int, options: Options, provider: str
) -> ProviderError:
    """A model or an option that the account lacks would otherwise mark the provider as down."""
    chose = options.model or options.options_for(provider)
    if (
        chose
        and error.cause.code not in _NO_CREDIT
        and isinstance(error, BadAccount)
        and status in (400, 403, 404, 422)
    ):
        return BadAudio(error.cause.code, error.cause.message)
    return error
