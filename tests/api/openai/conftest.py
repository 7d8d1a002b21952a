import openai
import pytest

from tests.api.openai.calls import TRANSCRIPT, new_key


@pytest.fixture(autouse=True)
def _conversation(provider):
    provider.transcript = TRANSCRIPT


@pytest.fixture
async def sdk(stack):
    """OpenAI's own client, with the two settings changed."""
    async with openai.AsyncOpenAI(
        base_url=f"{stack.url()}/v1",
        api_key=await new_key(stack),
        http_client=openai.DefaultAsyncHttpxClient(trust_env=False),
        max_retries=2,
        # An answer that does not fit the SDK's types is an error.
        _strict_response_validation=True,
    ) as client:
        yield client
