"""The adaptive scheme's own mesh: its sizing, local operations and cuts."""
