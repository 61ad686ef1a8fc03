"""Everything that tests share, other than the fixtures in conftest.py."""
