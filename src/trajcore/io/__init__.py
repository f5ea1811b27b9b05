"""Files in and out: tables, problem files, saved fits, results and the report."""
