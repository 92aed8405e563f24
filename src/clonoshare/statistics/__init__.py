"""What users call: a cohort in, labelled results out."""
