"""The formats as records, and how a header is matched to one."""
