"""Cohorts that come from a model or from another cohort, and what a model lets us infer."""
