"""Rigs a head that has no rig, by fitting ours to it (Bui 2004, chapter 3).

The work is done in the template's space: metres, from between the eyes, y up and z forward.
"""
