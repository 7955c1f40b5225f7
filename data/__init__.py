"""Data files that ship with modsel, installed as `modsel._data`."""
