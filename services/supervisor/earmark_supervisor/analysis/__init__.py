"""How a recording was spoken, from its words alone."""

from earmark_supervisor.analysis.measures import analyse

__all__ = ["analyse"]
