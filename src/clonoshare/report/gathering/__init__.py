"""From a cohort to the tables of a report. Every pass over its clones starts here."""
