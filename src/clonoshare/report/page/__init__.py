"""From saved tables to one HTML page. Nothing here sees a cohort."""
