"""Changes a table as the user says: computes columns, and leaves out rows."""
