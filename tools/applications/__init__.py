"""Real applications behind their recipes; tools/verify/applications runs this."""
