"""The subcommands of `duckcop`. Each module has an `add_parser(subparsers)` that sets `run`."""
