"""Who speaks each token."""

from collections.abc import Mapping, Sequence

from earmark_core.speech.tokens import Token, printable


def name_speakers(channels: Mapping[int | None, Sequence[Token]]) -> None:
    """Give every token a speaker, if any is known, and share none between two channels."""
    names = {channel: _fill_in(tokens) for channel, tokens in channels.items()}
    everyone = [name for in_channel in names.values() for name in in_channel]
    if len(channels) == 1 or (all(names.values()) and len(set(everyone)) == len(everyone)):
        return
    for channel, tokens in channels.items():
        if channel is None:
            continue
        several = len(names[channel]) > 1
        for token in tokens:
            token.speaker = (
                f"channel_{channel}_{token.speaker}" if several else f"speaker_{channel}"
            )


def _fill_in(tokens: Sequence[Token]) -> set[str]:
    """A token with no speaker belongs to the one who spoke last. Returns all their names."""
    given = dict.fromkeys(token.speaker for token in tokens)
    names = {name: clean for name in given if name and (clean := " ".join(printable(name).split()))}
    speaker = next(iter(names.values()), None)
    for token in tokens:
        token.speaker = speaker = names.get(token.speaker or "", speaker)
    return set(names.values())
