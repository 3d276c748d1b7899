"""The process that does a job's media work. It has no key, and the server believes nothing that it says."""
