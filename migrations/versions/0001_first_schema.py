"""The first schema."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, Text, text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "secrets",
        Column("name", Text, primary_key=True),
        Column("value", LargeBinary, nullable=False),
    )
    op.create_table(
        "networks",
        Column("serial", Integer, primary_key=True),
        Column("id", Text, nullable=False, unique=True),
        Column("version", Integer, nullable=False),
        Column("revision", BigInteger, nullable=False),
        Column("slot", BigInteger, nullable=False),
        Column("planned_slot", BigInteger, nullable=False),
        Column("slot_seconds", Double, nullable=False),
        Column("closes_at", Double),
        Column("needs_calibration", Boolean, nullable=False),
        Column("closure_changes", BigInteger, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "editions",
        Column("network", Integer, primary_key=True),
        Column("version", Integer, primary_key=True),
        Column("first_slot", BigInteger, nullable=False),
        Column("ticket_slots", Integer, nullable=False),
        Column("policy_revision", BigInteger, nullable=False),
        Column("policy", LargeBinary, nullable=False),
        Column("compiled", LargeBinary, nullable=False),
        Column("atlas", LargeBinary, nullable=False),
        Column("document", LargeBinary, nullable=False),
    )
    op.create_table(
        "states",
        Column("network", Integer, primary_key=True, autoincrement=False),
        Column("state", LargeBinary, nullable=False),
        Column("plan", LargeBinary, nullable=False),
    )
    op.create_table(
        "slots",
        Column("network", Integer, primary_key=True),
        Column("slot", BigInteger, primary_key=True),
        Column("span", BigInteger, nullable=False),
        Column("missed", Boolean, nullable=False),
        Column("closed_at", Double, nullable=False),
        Column("slot_seconds", Double, nullable=False),
        Column("plan_version", Integer, nullable=False),
        Column("version", Integer),
        Column("arrivals", BigInteger),
        Column("reports", BigInteger),
        Column("plan", LargeBinary),
        Column("record", LargeBinary),
    )
    op.create_table(
        "tickets",
        Column("key", LargeBinary, primary_key=True),
        Column("driver", LargeBinary, nullable=False),
        Column("version", Integer, nullable=False),
        Column("trip", Integer, nullable=False),
        Column("signal", Integer, nullable=False),
        Column("closed", LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "reports",
        Column("ticket", LargeBinary, primary_key=True),
        Column("part", Integer, primary_key=True),
        Column("network", Integer, nullable=False),
        Column("slot", BigInteger, nullable=False),
        Column("route", Text, nullable=False),
        Column("votes", Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "draws",
        Column("network", Integer, primary_key=True),
        Column("slot", BigInteger, primary_key=True),
        Column("trip", Integer, primary_key=True),
        Column("drawn", BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "seen_alerts",
        Column("network", Integer, primary_key=True),
        Column("id", Text, primary_key=True),
        Column("seen_at", Double, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index("seen_alerts_by_time", "seen_alerts", ["network", "seen_at"])
    op.create_table(
        "alerted_roads",
        Column("network", Integer, primary_key=True),
        Column("slot", BigInteger, primary_key=True),
        Column("road", Text, primary_key=True),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "closures",
        Column("network", Integer, primary_key=True),
        Column("id", Text, primary_key=True),
        Column("roads", Text, nullable=False),
        Column("starts_at", Double),
        Column("ends_at", Double),
        Column("reason", Text),
        Column("source", Text),
        Column("incident", Text),
        Column("created_at", Double, nullable=False),
    )
    op.create_table(
        "observations",
        Column("network", Integer, primary_key=True),
        Column("batch", Text, primary_key=True),
        Column("slot", BigInteger, nullable=False),
        Column("readings", Text, nullable=False),
    )
    op.create_index("observations_by_slot", "observations", ["network", "slot"])
    op.create_table(
        "voters",
        Column("network", Integer, primary_key=True),
        Column("driver", LargeBinary, primary_key=True),
        Column("record", LargeBinary, nullable=False),
        Column("voted_at", Double, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index("voters_by_time", "voters", ["network", "voted_at"])
    op.create_table(
        "horizons",
        Column("network", Integer, primary_key=True, autoincrement=False),
        Column("tickets", BigInteger, nullable=False),
        Column("records", BigInteger, nullable=False),
    )
    op.create_table(
        "claims",
        Column("network", Integer, primary_key=True),
        Column("job", Text, primary_key=True),
        Column("owner", Text, nullable=False),
        Column("expires_at", Double, nullable=False),
    )
    op.create_table(
        "client_keys",
        Column("id", Text, primary_key=True),
        Column("digest", LargeBinary, nullable=False),
        Column("name", Text, nullable=False),
        Column("rate_limit", Double, nullable=False),
        Column("created_at", Double, nullable=False),
        Column("revoked_at", Double),
    )
    op.create_table(
        "key_scopes",
        Column("client_key", Text, primary_key=True),
        Column("network", Integer, primary_key=True),
    )
    full = text("record IS NOT NULL")
    op.create_index(
        "slots_in_full", "slots", ["network", "slot"], sqlite_where=full, postgresql_where=full
    )
    op.create_index("reports_by_slot", "reports", ["network", "slot"])
