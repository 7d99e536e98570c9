"""Neutron's drivers for Weft. They keep no state: Neutron's database is the truth, and Weft holds a copy."""
