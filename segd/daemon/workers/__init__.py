"""Runs the engine's jobs in other processes, here or on a Dask cluster.

    Dispatcher → LocalPool, one for each lane ─────────────→ Worker → Child → process.py
    Dispatcher → DaskPool → DaskThread → Dask → remote.py → Worker → Child → process.py

Plugins run in a child process in both cases, so a hang or a crash is handled alike.
"""
