"""Where the modules of earlier releases are now. Their old paths still import."""

MOVES = {
    "errands": "polling",
}

RENAMES = {"errands": {"Errands": "Poller"}}
