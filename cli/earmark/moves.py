"""Where the modules of earlier releases are now. Their old paths still import."""

MOVES = {
    "operating.place": "operating.installation",
    "reaching": "finding_api",
    "stack.crew": "stack.processes",
}

RENAMES = {"stack.crew": {"Crew": "Processes"}}
