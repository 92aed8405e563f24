"""Which files are meant, and what to call them: folders, wildcards, and paths nearly right."""
