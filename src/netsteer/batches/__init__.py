"""Many models with the same options, one result file each, safe to stop and to run again."""
