"""Past runs: reading, searching, re-analysing and reporting them."""
