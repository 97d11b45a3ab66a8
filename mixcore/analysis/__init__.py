"""From a file and its settings to findings and exports: what the app and the command line share."""
