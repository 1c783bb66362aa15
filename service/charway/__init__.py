"""Route recommendations that keep learning about uncertain roads."""
