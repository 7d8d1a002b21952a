"""A refusal in OpenAI's shape, which also tells its SDKs whether to try again."""

from aiohttp import web

from earmark_api.problems import Problem
from earmark_contracts.api.openai import OpenAIError, OpenAIErrorDetail

# A retry joins the job that there is, so after a passing fault it costs nothing.
_PASSING = (408, 429, 500, 503)
_TYPES = {
    401: "authentication_error",
    402: "insufficient_quota",
    403: "permission_error",
    429: "rate_limit_error",
}


def as_error(problem: Problem) -> OpenAIError:
    usual = "server_error" if problem.status >= 500 else "invalid_request_error"
    detail = OpenAIErrorDetail(
        message=problem.detail,
        type=_TYPES.get(problem.status, usual),
        param=next((error.field.partition(".")[0] for error in problem.errors), None) or None,
        code="invalid_api_key" if problem.status == 401 else problem.code,
    )
    return OpenAIError(error=detail)


def error_response(problem: Problem) -> web.Response:
    should_retry = "true" if problem.status in _PASSING else "false"
    return web.Response(
        # OpenAI answers wrong input with a 400, and apps catch that one.
        status=400 if problem.status == 422 else problem.status,
        text=as_error(problem).model_dump_json(),
        content_type="application/json",
        headers=problem.headers | {"x-should-retry": should_retry},
    )
