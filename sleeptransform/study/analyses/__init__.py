"""The analyses of a plan, each done by the public function that a user would call."""
