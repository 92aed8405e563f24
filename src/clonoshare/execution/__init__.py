"""Run tasks on the active Dask client, or else on local threads."""

from clonoshare.execution.graph import Graph, run_all

__all__ = ["Graph", "run_all"]
