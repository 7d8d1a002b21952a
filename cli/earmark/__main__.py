"""The `earmark` command."""

import atexit
import gc
import sys
from importlib import import_module, metadata
from typing import Annotated

import typer

from earmark.terminal import complain, describe
from earmark_core.errors import EarmarkError

# Each has a module of its name in `earmark.commands`, whose `command` is a function or a `Typer`.
COMMANDS = {
    "transcribe": "Transcribe files, folders or URLs.",
    "live": "Record live, with captions.",
    "list": "List transcriptions.",
    "show": "Show a transcription and its history.",
    "export": "Print or write a transcript.",
    "cancel": "Cancel a transcription.",
    "retry": "Submit a transcription again while its outcome is unknown.",
    "delete": "Erase a recording and its transcripts.",
    "usage": "Show how much audio was transcribed, and what it cost.",
    "up": "Run Postgres, Kafka and every service on this machine.",
    "serve": "Run one service.",
    "migrate": "Create or update the schema and the topics.",
    "token": "Print a token for the API.",
    "key": "Create, list or revoke API keys.",
    "status": "Show the backlog and the health of each part.",
    "doctor": "Check the settings, the stores and the providers.",
    "dlq": "List, replay or discard dead letters.",
    "receipts": "Inspect the providers' webhooks, and check them again.",
}


def build_app(chosen: str | None) -> typer.Typer:
    """Imports only the chosen command, so that a service does not carry the others' libraries."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(_earmark)
    for name, summary in COMMANDS.items():
        if name != chosen:
            app.command(name, help=summary)(lambda: None)
        elif isinstance(command := import_module(f"earmark.commands.{name}").command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _earmark(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Self-hosted transcription that never loses a job and never pays for one twice."""
    if version or not context.invoked_subcommand:
        print(f"earmark {metadata.version('earmark')}" if version else context.get_help())
        raise typer.Exit


def main() -> None:
    # The collector would walk every module: often while they load, and once more at the exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    chosen = next((word for word in sys.argv[1:] if not word.startswith("-")), None)
    try:
        status = build_app(chosen)(prog_name="earmark", standalone_mode=False)
    except KeyboardInterrupt:
        status = 130
    except typer.TyperException as error:
        usage = f"earmark {chosen}" if chosen in COMMANDS else "earmark"
        mistake = error.format_message().replace("Value error, ", "").rstrip(".")
        complain(f"{mistake}. See `{usage} --help`.")
        status = 2
    except (EarmarkError, OSError) as error:
        complain(describe(error))
        status = 1
    sys.exit(status)


if __name__ == "__main__":
    main()
