"""`charway import`: network documents from other formats."""

import typer

app = typer.Typer(no_args_is_help=True, help="Write a network document from another format.")
