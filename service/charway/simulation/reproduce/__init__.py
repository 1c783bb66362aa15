"""The paper's claims, each beside what Charway measures."""
