"""The machine around a run: threads, memory, interruption, files and workers."""
