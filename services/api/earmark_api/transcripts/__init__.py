"""Reading, exporting and searching what was said."""
