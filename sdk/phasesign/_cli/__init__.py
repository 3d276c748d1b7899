"""The `phasesign` command: one module per subcommand."""
