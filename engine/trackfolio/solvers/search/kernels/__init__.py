"""The search's compiled inner loops. `records.py` names their arrays and gives the shapes."""
