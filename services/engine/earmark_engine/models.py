"""Whisper models: fetched and converted once, into the user's cache."""

import hashlib
import json
import shutil
from collections.abc import Callable
from pathlib import Path

import platformdirs
from filelock import FileLock

from earmark_core.errors import EarmarkError

Progress = Callable[[str], None]
Fetch = Callable[[str], Path | None]
"""Finds one file of a model by its name, where the model has such a file."""

_CURE = (
    "Set EARMARK_WHISPER_MODEL to a Whisper model on the Hugging Face hub, "
    "such as openai/whisper-base, or to a folder that holds one."
)
_AS_THEY_ARE = ("tokenizer.json", "preprocessor_config.json")
_CONVERTED = ("model.bin", "config.json", "vocabulary.json", "vocabulary.txt")


def ensure_model(name: str, progress: Progress = lambda _: None) -> Path:
    """The CTranslate2 folder for a model's name on the hub, or for a folder that holds a model.

    Safe to race, and uses no network once the model is in the cache.
    """
    try:
        given = Path(name).expanduser()
        if _is_complete(given):
            return given.absolute()
        folder = platformdirs.user_cache_path("earmark") / "models" / _cache_name(name, given)
        if not _is_complete(folder):
            folder.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(f"{folder}.lock"):
                if not _is_complete(folder):
                    _install(name, _fetcher(name, given, progress), folder, progress)
        return folder
    except EarmarkError:
        raise
    except OSError as error:
        raise EarmarkError(f"The speech model {name} cannot be stored: {error}.") from error


def _is_complete(folder: Path) -> bool:
    # Without a tokenizer of its own, faster-whisper would ask the hub for one at each start.
    return all((folder / name).is_file() for name in ("model.bin", "config.json", "tokenizer.json"))


def _cache_name(name: str, given: Path) -> str:
    identity = name
    if given.is_dir():
        # Training the model further must not leave the engine on the old weights.
        changes = sorted(path.stat().st_mtime_ns for path in given.glob("*.safetensors"))
        identity = f"{given.resolve()}{changes}"
    return f"{given.name}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"


def _fetcher(name: str, given: Path, progress: Progress) -> Fetch:
    if given.is_dir():
        return lambda file: given / file if (given / file).is_file() else None
    if given.is_absolute() or name.startswith("."):
        raise EarmarkError(f"The speech model's folder {name} does not exist. {_CURE}")
    from earmark_engine.hub import download

    progress(f"Downloading {name}")
    return lambda file: download(name, file, progress)


def _install(name: str, fetch: Fetch, folder: Path, progress: Progress) -> None:
    def needed(file: str) -> Path:
        if path := fetch(file):
            return path
        raise EarmarkError(f"The speech model {name} was not found, or has no {file}. {_CURE}")

    staging = folder.with_name(f"{folder.name}.partial")
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()
    try:
        config = json.loads(needed("config.json").read_bytes())
        if config.get("model_type") == "whisper":
            from earmark_engine.conversion import convert

            files = map(needed, ("generation_config.json", "tokenizer.json", "model.safetensors"))
            generation, tokenizer, weights = files
            progress(f"Converting {name}")
            convert(config, json.loads(generation.read_bytes()), tokenizer, weights, staging)
            _copy(_AS_THEY_ARE, fetch, staging)
        elif "suppress_ids" in config:
            needed("tokenizer.json")
            needed("model.bin")
            _copy(_AS_THEY_ARE + _CONVERTED, fetch, staging)
        else:
            raise EarmarkError(f"{name} is not a Whisper model. {_CURE}")
        shutil.rmtree(folder, ignore_errors=True)
        staging.rename(folder)
    except (EarmarkError, OSError):
        raise
    except Exception as error:
        raise EarmarkError(f"The speech model {name} cannot be read: {error!r}. {_CURE}") from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _copy(files: tuple[str, ...], fetch: Fetch, folder: Path) -> None:
    for file in files:
        if path := fetch(file):
            shutil.copyfile(path, folder / file)
