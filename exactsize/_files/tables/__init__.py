"""Tables as people save them. Nothing here knows of epidemics."""
