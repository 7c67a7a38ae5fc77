"""What every layer shares: errors, array types, wording, files, time limits and workers."""
