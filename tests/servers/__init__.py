"""Loopback stand-ins for GDC and KEGG. Everything that they serve is simulated."""
