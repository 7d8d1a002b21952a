"""`earmark receipts`"""

from typing import Annotated
from uuid import UUID

import typer

from earmark.commands.parameters import AsJson
from earmark.operating.choosing import Ids, Limit, OfTranscription, Since, Until, newest, request_of
from earmark.operating.installation import with_admin
from earmark.operating.showing import counted, excerpt_text, print_facts, print_models
from earmark.stack.lease import Purpose
from earmark.terminal import local_time, print_json, print_table, say
from earmark_contracts.api.admin_receipts import (
    Receipt,
    ReceiptDetail,
    ReceiptsQuery,
    ReverifyRequest,
    Verdict,
)
from earmark_core.errors import EarmarkError

command = typer.Typer(help="Inspect the providers' webhooks, and check them again.")

WithVerdict = Annotated[Verdict | None, typer.Option(help="Only those with this verdict.")]


@command.command("list")
def list_(
    verdict: WithVerdict = None,
    transcription: OfTranscription = None,
    since: Since = None,
    until: Until = None,
    limit: Limit = 20,
    as_json: AsJson = False,
) -> None:
    """List what providers have sent, newest first."""
    query = request_of(
        ReceiptsQuery, verdict=verdict, transcription_id=transcription, since=since, until=until
    )
    receipts, more = with_admin(lambda admin: newest(admin.receipts, query, limit))
    if as_json:
        print_models(receipts)
    elif receipts:
        _print_receipts(receipts)
    else:
        say("No receipt matches.")
    if more:
        say("There are more. Raise --limit.")


@command.command()
def inspect(id: Annotated[UUID, typer.Argument(metavar="ID")], as_json: AsJson = False) -> None:
    """Show a receipt, and why it has its verdict. No signature is ever shown."""
    receipt = with_admin(lambda admin: admin.receipt(id))
    if as_json:
        print_json(receipt.model_dump(mode="json"))
        return
    print_facts(
        {
            "Receipt": receipt.id,
            "Source": receipt.source,
            "Received": local_time(receipt.received_at),
            "Verdict": _verdict(receipt),
            "Advice": receipt.advice,
            "Signature": _signature(receipt) if receipt.source == "webhook" else None,
            "Transcription": receipt.transcription_id,
            "Attempt": receipt.attempt_id,
            "Request": receipt.request_id,
            "Encoding": receipt.content_encoding,
            "Body": excerpt_text(receipt.body),
        }
    )


@command.command()
def reverify(
    ids: Ids = None,
    all: Annotated[bool, typer.Option("--all", help="Every rejected one.")] = False,
    verdict: WithVerdict = None,
    since: Since = None,
    until: Until = None,
    wait: Annotated[float, typer.Option(help="Seconds to wait for the verdicts.")] = 30,
    as_json: AsJson = False,
) -> None:
    """Have the supervisor check receipts again, with the secrets that it has now."""
    request = request_of(
        ReverifyRequest, ids=ids, all=all, verdict=verdict, since=since, until=until, wait=wait
    )
    result = with_admin(lambda admin: admin.reverify(request), Purpose.WORK)
    if as_json:
        print_json(result.model_dump(mode="json"))
    elif result.items:
        _print_receipts(result.items)
    pending = result.verdicts.get(Verdict.PENDING)
    if pending and wait:
        raise EarmarkError(
            f"After {wait:g} s the supervisor has yet to judge {counted(pending, 'receipt')}. "
            "It will when it runs; see `earmark status`."
        )
    if not result.count:
        say("No receipt matches that can be checked again.")
        return
    verdicts = ", ".join(f"{verdict} {count:,}" for verdict, count in result.verdicts.items())
    say(f"Sent {counted(result.count, 'receipt')} to be checked again ({verdicts}).")
    if Verdict.REJECTED in result.verdicts:
        say("The supervisor reads its secrets when it starts, so restart it after a change.")


def _print_receipts(receipts: list[Receipt]) -> None:
    rows = (
        [it.id, local_time(it.received_at), it.source, it.size_bytes, _verdict(it)]
        for it in receipts
    )
    print_table(["ID", "RECEIVED", "SOURCE", "BYTES", "VERDICT"], rows)


def _verdict(receipt: Receipt) -> str:
    return f"{receipt.verdict}: {receipt.reason}" if receipt.reason else receipt.verdict


def _signature(receipt: ReceiptDetail) -> str:
    if (header := receipt.signature) is None:
        return "no header"
    if header.scheme == "assemblyai":
        return "AssemblyAI's token for one attempt (not shown)"
    offered = f"{counted(header.signatures, 'v0 value')} (not shown)"
    if (age := header.age_seconds) is None:
        return f"no usable timestamp, {offered}"
    when = f"{abs(age)} s {'after' if age < 0 else 'before'} it arrived"
    return f"t={header.timestamp} ({when}), {offered}"
