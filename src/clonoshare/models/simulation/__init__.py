"""A seeded synthetic cohort of TRB repertoires, as AIRR files."""
