"""The HTTP interface: routers, schemas, access and errors."""
