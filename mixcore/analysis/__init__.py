"""A table and settings in, a described result out. The app and the command line both use it."""
