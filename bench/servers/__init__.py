"""The servers of a run that are not Earmark. Each is a process: `python -m bench.servers.NAME`."""
