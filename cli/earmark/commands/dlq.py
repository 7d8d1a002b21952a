"""`earmark dlq`"""

from typing import Annotated
from uuid import UUID

import typer

from earmark.commands.parameters import AsJson
from earmark.operating.choosing import Ids, Limit, OfTranscription, Since, Until, newest, request_of
from earmark.operating.installation import is_stopped, with_admin
from earmark.operating.showing import cause_text, counted, excerpt_text, print_facts, print_models
from earmark.terminal import local_time, print_json, print_table, say
from earmark_contracts.api.admin_dead_letters import (
    DeadLetter,
    DeadLetterFilter,
    DeadLetterResolution,
    DeadLettersQuery,
    DeadLetterState,
    DiscardRequest,
    ReplayRequest,
)
from earmark_contracts.topics import Topic
from earmark_core.settings import load_settings

command = typer.Typer(help="List, replay or discard dead letters.")

OfTopic = Annotated[Topic | None, typer.Option(help="Only those from this topic.")]
Error = Annotated[str | None, typer.Option(metavar="CODE", help="Only those with this error code.")]
Message = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Only those whose error message holds this.")
]
All = Annotated[bool, typer.Option("--all", help="Every pending one.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would happen to each.")]


@command.command("list")
def list_(
    topic: OfTopic = None,
    error: Error = None,
    message: Message = None,
    transcription: OfTranscription = None,
    since: Since = None,
    until: Until = None,
    state: Annotated[
        DeadLetterState, typer.Option(help="Which to list.")
    ] = DeadLetterState.PENDING,
    limit: Limit = 100,
    as_json: AsJson = False,
) -> None:
    """List dead letters, newest first."""
    filter = _filter(topic, error, message, transcription, since, until)
    query = request_of(DeadLettersQuery, **filter, state=state)
    letters, more = with_admin(lambda admin: newest(admin.dead_letters, query, limit))
    if as_json:
        print_models(letters)
    elif letters:
        audit = [] if state is DeadLetterState.PENDING else [state.upper(), "BY"]
        print_table(["ID", "TOPIC", "CREATED", *audit, "ERROR"], map(_row, letters))
    else:
        say(f"No {state} dead letter matches.")
    if more:
        say("There are more. Raise --limit, or count them with `earmark dlq causes`.")


@command.command()
def causes(
    topic: OfTopic = None, since: Since = None, until: Until = None, as_json: AsJson = False
) -> None:
    """Count the pending dead letters by topic and cause."""
    filter = request_of(DeadLetterFilter, topic=topic, since=since, until=until)
    groups = with_admin(lambda admin: admin.dead_letter_causes(filter))
    if as_json:
        print_models(groups)
    elif groups:
        rows = ([it.count, it.topic, local_time(it.last_at), cause_text(it.error)] for it in groups)
        print_table(["COUNT", "TOPIC", "LATEST", "ERROR"], rows)
    else:
        say("No pending dead letter matches.")


@command.command()
def show(id: Annotated[UUID, typer.Argument(metavar="ID")], as_json: AsJson = False) -> None:
    """Show a dead letter, with the start of its key and value."""
    letter = with_admin(lambda admin: admin.dead_letter(id))
    if as_json:
        print_json(letter.model_dump(mode="json"))
        return
    audit = letter.resolved_at and f" by {letter.resolved_by} at {local_time(letter.resolved_at)}"
    print_facts(
        {
            "Dead letter": letter.id,
            "Topic": letter.topic,
            "Type": letter.event_type,
            "Transcription": letter.transcription_id,
            "Error": cause_text(letter.error),
            "Tries": letter.tries,
            "Created": local_time(letter.created_at),
            "State": f"{letter.state}{audit or ''}",
            "Key": excerpt_text(letter.key),
            "Value": excerpt_text(letter.value),
        }
    )


@command.command()
def replay(
    ids: Ids = None,
    all: All = False,
    topic: OfTopic = None,
    error: Error = None,
    message: Message = None,
    transcription: OfTranscription = None,
    since: Since = None,
    until: Until = None,
    rate: Annotated[float | None, typer.Option(help="Messages a second. Unset: at once.")] = None,
    dry_run: DryRun = False,
    as_json: AsJson = False,
) -> None:
    """Send pending dead letters again, and reopen the transcriptions that they failed."""
    filter = _filter(topic, error, message, transcription, since, until)
    request = request_of(ReplayRequest, **filter, ids=ids, all=all, rate=rate, dry_run=dry_run)
    resolution = with_admin(lambda admin: admin.replay(request))
    _report(resolution, "replay", as_json)
    if rate and resolution.finishes_at:
        say(f"At that rate the last goes out at {local_time(resolution.finishes_at)}.")
    if resolution.count and not dry_run and is_stopped(load_settings()):
        say("Earmark is not running. The work goes on with the next `earmark up`.")


@command.command()
def discard(
    ids: Ids = None,
    all: All = False,
    topic: OfTopic = None,
    error: Error = None,
    message: Message = None,
    transcription: OfTranscription = None,
    since: Since = None,
    until: Until = None,
    dry_run: DryRun = False,
    as_json: AsJson = False,
) -> None:
    """Give up on pending dead letters. A transcription that one failed stays failed."""
    filter = _filter(topic, error, message, transcription, since, until)
    request = request_of(DiscardRequest, **filter, ids=ids, all=all, dry_run=dry_run)
    _report(with_admin(lambda admin: admin.discard(request)), "discard", as_json)


def _filter(*options: object) -> dict[str, object]:
    names = "topic", "error", "message", "transcription_id", "since", "until"
    return dict(zip(names, options, strict=True))


def _row(letter: DeadLetter) -> list[object]:
    audit = [local_time(letter.resolved_at), letter.resolved_by] if letter.resolved_at else []
    created = local_time(letter.created_at)
    return [letter.id, letter.topic, created, *audit, cause_text(letter.error)]


def _report(resolution: DeadLetterResolution, verb: str, as_json: bool) -> None:
    if as_json:
        print_json(resolution.model_dump(mode="json"))
    elif resolution.items:
        rows = ([it.id, it.error_code, f"{it.effect}: {it.reason}"] for it in resolution.items)
        print_table(["ID", "ERROR", "EFFECT"], rows)
        if unlisted := sum(resolution.effects.values()) - len(resolution.items):
            say(f"…and {unlisted:,} more.")
    if not resolution.count:
        say(f"No pending dead letter matches, so there is nothing to {verb}.")
        return
    done = f"Would {verb}" if resolution.dry_run else f"{verb.title()}ed"
    effects = ", ".join(f"{effect} {count:,}" for effect, count in resolution.effects.items())
    say(f"{done} {counted(resolution.count, 'dead letter')} ({effects}).")
