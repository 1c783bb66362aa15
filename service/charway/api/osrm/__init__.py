"""Routing for apps that speak OSRM's HTTP API."""
