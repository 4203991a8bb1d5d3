"""Raw accelerometers. Each format decodes its blocks; ``grid`` and ``recording`` do the rest."""
