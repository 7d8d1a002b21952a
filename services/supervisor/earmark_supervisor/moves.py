"""Where the modules of earlier releases are now. Their old paths still import."""

MOVES = {
    "admission": "scheduling.admission",
    "analysing": "analysis.stage",
    "applying": "store.applying",
    "case": "store.case",
    "channels": "receipts.channels",
    "decide": "lifecycle.decide",
    "effects": "lifecycle.effects",
    "facts": "lifecycle.facts",
    "housekeeping": "store.retention",
    "judging": "receipts.verification",
    "parsing": "receipts.parsing",
    "reading": "receipts.reading",
    "review": "store.review",
    "routing": "lifecycle.routing",
    "sweep": "scheduling.sweep",
    "timing": "lifecycle.timing",
    "transcripts": "receipts.transcripts",
}

RENAMES = {
    "judging": {"Judge": "Verifier", "Judgement": "Verification"},
    "housekeeping": {"keep_house": "enforce_retention"},
}
