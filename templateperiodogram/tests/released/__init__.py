"""What each release offered and wrote, in a folder named after its commit.

``docs/scripts/freeze_release.py`` writes a folder, which is then never edited.
"""
